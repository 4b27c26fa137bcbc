from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class Hl7Config(AppConfig):
    name = "integrations.hl7"
    verbose_name = _("The hospital's system")
