"""Wards, finding one by any spelling of its name, and the wards that a member of staff sees."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import models, transaction
from django.db.models import Q, QuerySet
from django.dispatch import Signal
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from accounts.models import User
from patients.text import natural_key, ward_key

LONGEST_WARD = 100

wards_changed = Signal()
"""Names or aliases have changed. `renamed` gives the new name for each key of a renamed ward."""


class Ward(models.Model):
    """A record names its ward in its own spelling. `find_ward` finds the ward from that."""

    name = models.CharField(gettext_lazy("name"), max_length=LONGEST_WARD)
    aliases = models.JSONField(gettext_lazy("aliases"), default=list, blank=True)
    key = models.TextField(unique=True, editable=False)
    sort_key = models.TextField(editable=False)
    staff = models.ManyToManyField(settings.AUTH_USER_MODEL, related_name="wards", editable=False)

    class Meta:
        verbose_name = gettext_lazy("ward")
        verbose_name_plural = gettext_lazy("wards")
        ordering = ["sort_key", "id"]

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.key = ward_key(self.name)
        self.sort_key = natural_key(self.key)
        with transaction.atomic():
            super().save(*args, **kwargs)
            spellings = (WardSpelling(text=n, key=ward_key(n), ward=self) for n in self.names)
            WardSpelling.objects.bulk_create(spellings, ignore_conflicts=True)

    @property
    def names(self) -> list[str]:
        return [self.name, *self.aliases]


class WardSpelling(models.Model):
    """Each way in which a ward has been written, so that SQL can join a record to its ward."""

    text = models.CharField(max_length=LONGEST_WARD, unique=True)
    key = models.TextField(db_index=True)
    ward = models.ForeignKey(Ward, models.CASCADE, related_name="spellings")

    def __str__(self) -> str:
        return self.text

    @classmethod
    def learn(cls, texts: Iterable[str]) -> None:
        """A patient is put on each of these. One that is no ward yet becomes one."""
        for text in dict.fromkeys(texts):
            if (key := ward_key(text)) and not cls.objects.filter(text=text).exists():
                known = Ward.objects.filter(spellings__key=key).first()
                ward = known or Ward.objects.get_or_create(key=key, defaults={"name": text})[0]
                cls.objects.get_or_create(text=text, defaults={"key": key, "ward": ward})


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


@dataclass(frozen=True)
class Scope:
    user: User
    wards: QuerySet[Ward]
    community: bool
    gets_widened_calls: bool

    def holds(self, field: str = "ward") -> Q:
        """For rows whose `field` holds a ward's name, or "" for the community."""
        own = on_wards(self.wards, field)
        return own | Q((field, "")) if self.community else own


def scope_of(user: User | None) -> Scope | None:
    """None for whoever sees everything. It takes no query."""
    if user is None or user.sees_everything:
        return None
    return Scope(user, Ward.objects.filter(staff=user), user.community, user.can_operate)


@transaction.atomic
def set_scope(user: User, wards: Iterable[Ward] | None, *, community: bool = False) -> None:
    """None is everything. No wards and no community is an empty scope."""
    user.scoped, user.community = wards is not None, community and wards is not None
    user.save(update_fields=["scoped", "community"])
    user.wards.set(wards or [])


def check_may_admit(user: User | None, ward: str) -> None:
    """A new patient outside their scope would vanish as soon as they were saved."""
    if (scope := scope_of(user)) is None:
        return
    if not (
        scope.wards.filter(spellings__key=ward_key(ward)).exists() if ward else scope.community
    ):
        raise ValidationError({"ward": _("You can add patients only to your own wards.")})
