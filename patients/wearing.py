"""How a device's fall detector is set. The values are those of `detection`, and are public.

They are spelt again here so that a process that detects nothing does not carry NumPy.
"""

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy


class Worn(models.TextChoices):
    TRUNK = "trunk", _("Waist, pocket, chest or neck")
    WRIST = "wrist", _("Wrist")


class Sensitivity(models.TextChoices):
    LOW = "low", pgettext_lazy("sensitivity", "Low")
    NORMAL = "normal", pgettext_lazy("sensitivity", "Normal")
    HIGH = "high", pgettext_lazy("sensitivity", "High")
