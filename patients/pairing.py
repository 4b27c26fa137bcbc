"""Pairing a phone by a link that works once."""

from dataclasses import dataclass
from datetime import timedelta

from django.conf import settings
from django.db.models.functions import Coalesce
from django.utils import timezone

from accounts.tokens import digest, new_secret
from patients.models import Device

LINK_LIFETIME = timedelta(hours=1)
# A web page stops watching whenever it is hidden, so a paired phone is expected to check in.
CHECK_IN_SECONDS = 5 * 60


@dataclass(frozen=True)
class Pairing:
    """A phone that has just paired, with its token, which cannot be shown again."""

    device: Device
    token: str


def offer_pairing(device: Device) -> str:
    """A new pairing link, which replaces any earlier one."""
    code = new_secret()
    device.pairing_code_digest = digest(code)
    device.pairing_expires_at = timezone.now() + LINK_LIFETIME
    device.save(update_fields=["pairing_code_digest", "pairing_expires_at"])
    # Browsers do not send the part after #, so the code reaches no proxy's log.
    return f"{settings.MAS_BASE_URL}/phone/#pair={code}"


def redeem_pairing(code: str) -> Pairing | None:
    """Trade a link's code for a token, unless it is used or expired, or its device is revoked.

    The device's first token keeps working. That of a phone paired earlier does not.
    """
    now, token = timezone.now(), new_secret()
    # One statement, so that of two phones that race only one finds the code.
    redeemed = Device.objects.filter(
        pairing_code_digest=digest(code), pairing_expires_at__gt=now, revoked_at=None
    ).update(
        pairing_code_digest=None,
        pairing_expires_at=None,
        paired_token_digest=digest(token),
        paired_at=now,
        # Silence counts from here, so the desk also learns of a phone that never starts watching.
        last_seen_at=now,
        check_in_seconds=Coalesce("check_in_seconds", CHECK_IN_SECONDS),
    )
    if not redeemed:
        return None
    return Pairing(Device.objects.get(paired_token_digest=digest(token)), token)
