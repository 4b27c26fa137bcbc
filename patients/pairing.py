"""Pairing a phone by a link that works once."""

from datetime import timedelta

from django.conf import settings
from django.utils import timezone

from accounts.tokens import digest, new_secret
from patients.models import Device

LINK_LIFETIME = timedelta(hours=1)


def offer_pairing(device: Device) -> str:
    """A new pairing link, which replaces any earlier one."""
    code = new_secret()
    device.pairing_code_digest = digest(code)
    device.pairing_expires_at = timezone.now() + LINK_LIFETIME
    device.save(update_fields=["pairing_code_digest", "pairing_expires_at"])
    # Browsers do not send the part after #, so the code reaches no proxy's log.
    return f"{settings.MAS_BASE_URL}/phone/#pair={code}"
