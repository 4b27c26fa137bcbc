"""From the provider's claims to a member of staff, with the role and wards of their groups."""

import re
from collections.abc import Mapping
from importlib import import_module
from itertools import count
from typing import Any

from django.conf import settings
from django.db import IntegrityError, transaction
from django.utils.translation import gettext as _

from accounts import idle_lock
from accounts.models import HospitalAccount, Role, User
from pages.desk.account.sign_on.refusals import SignOnRefused
from patients.models import WardSpelling
from patients.scopes import set_scope
from patients.wards import wards_named

EVERYTHING, COMMUNITY = "*", "community"
LONGEST_SUBJECT = 255


def staff_for(claims: Mapping[str, Any]) -> User:
    """Known by issuer and subject alone: a name or an e-mail address may be anyone's."""
    subject, groups = claims["sub"], _groups(claims)
    if not isinstance(subject, str) or subject != _text(subject, LONGEST_SUBJECT):
        raise SignOnRefused(_("The hospital's login did not say who you are."))
    identity = {"issuer": claims["iss"], "subject": subject}
    account = HospitalAccount.objects.filter(**identity).first()
    roles = {role for group, role in settings.MAS_OIDC_ROLES if group in groups}
    if not roles:
        if account:
            _withdraw(account.user)
        raise SignOnRefused(_why_no_role(claims))

    with transaction.atomic():
        account = account or _new_account(identity, claims)
        user = User.objects.select_for_update(no_key=True).get(pk=account.user_id)
        if not user.is_active:
            raise SignOnRefused(_("Your account in MAS is disabled. Ask an administrator."))
        user.role = max(roles, key=Role.values.index)
        user.name = _text(claims.get("name"), 150) or user.name
        user.email = _text(claims.get("email"), 254) or user.email
        user.save()
        if settings.MAS_OIDC_WARDS:
            _set_wards(user, [ward for group, ward in settings.MAS_OIDC_WARDS if group in groups])
    return user


def _groups(claims: Mapping[str, Any]) -> set[str]:
    groups = claims.get("groups")
    # Some providers send a single group as text.
    return {g for g in (groups if isinstance(groups, list) else [groups]) if isinstance(g, str)}


def _why_no_role(claims: Mapping[str, Any]) -> str:
    if "groups" not in claims:
        return _("The hospital's login did not say which groups you are in. Tell an administrator.")
    return _("Your hospital account is in no group that may use MAS. Ask an administrator.")


@transaction.atomic
def _withdraw(user: User) -> None:
    """Their screens are locked, not logged out, so that each still sounds."""
    user.role = Role.VIEWER
    user.save(update_fields=["role"])
    user.tokens.revoke()
    for key in user.open_sessions():
        session = import_module(settings.SESSION_ENGINE).SessionStore(key)
        idle_lock.lock(session)
        session.save()


def _new_account(identity: dict[str, str], claims: Mapping[str, Any]) -> HospitalAccount:
    try:
        with transaction.atomic():
            user = User.objects.create_user(_free_username(claims))
            return HospitalAccount.objects.create(user=user, **identity)
    except IntegrityError:
        raise SignOnRefused(_("Another login came at the same moment. Try again.")) from None


def _free_username(claims: Mapping[str, Any]) -> str:
    given = (_text(claims.get(name), 140) for name in ("preferred_username", "email", "sub"))
    wanted = re.sub(r"[^\w.@+-]", "-", User.normalize_username(next(filter(None, given))))[:140]
    names = (wanted if number == 1 else f"{wanted}-{number}" for number in count(1))
    return next(name for name in names if not User.objects.filter(username__iexact=name).exists())


def _set_wards(user: User, names: list[str]) -> None:
    if EVERYTHING in names:
        set_scope(user, None)
        return
    wards = [name for name in names if name.casefold() != COMMUNITY]
    # A ward that has had no patient yet must be theirs when its first one comes.
    WardSpelling.learn(wards)
    set_scope(user, wards_named(wards), community=wards != names)


def _text(value: Any, longest: int) -> str:
    return "".join(filter(str.isprintable, value))[:longest] if isinstance(value, str) else ""
