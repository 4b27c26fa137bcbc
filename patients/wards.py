"""From a ward's name, however it is spelt, to the ward."""

from collections.abc import Iterable

from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet
from django.dispatch import Signal
from django.utils.translation import gettext as _

from patients.models import Ward, WardSpelling
from patients.words import ward_key

wards_changed = Signal()
"""Names or aliases have changed. `renamed` gives the new name for the key of each old one."""


def find_ward(name: str) -> Ward | None:
    """The ward with this name or alias, whatever its case, accents and spacing."""
    key = ward_key(name)
    return Ward.objects.filter(spellings__key=key).first() if key else None


def wards_named(names: Iterable[str]) -> list[Ward]:
    """Each once. A name that is no ward's is refused, or a slip would leave a ward uncovered."""
    wards = {name: find_ward(name) for name in names}
    if unknown := [name for name, ward in wards.items() if ward is None]:
        message = _("There is no ward called “%(name)s”. Add it first.")
        raise ValidationError([message % {"name": name} for name in unknown])
    return list(dict.fromkeys(filter(None, wards.values())))


def on_wards(wards: QuerySet[Ward] | Iterable[Ward | int], field: str = "ward") -> Q:
    """For rows whose `field` holds a ward's name."""
    return Q((f"{field}__in", WardSpelling.objects.filter(ward__in=wards).values("text")))


def wards_by_spelling() -> dict[str, Ward]:
    """For sorting many records into wards."""
    return {each.text: each.ward for each in WardSpelling.objects.select_related("ward")}
