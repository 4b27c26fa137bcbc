"""Which patients a member of staff sees. `visible_to` on patients and alerts applies it."""

from collections.abc import Iterable
from dataclasses import dataclass

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from accounts.models import User
from patients.wards import Ward, on_wards
from patients.words import ward_key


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
