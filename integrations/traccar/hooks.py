"""How to set up the app, or a tracker."""

from urllib.parse import urlencode

from django.conf import settings
from django.utils.translation import gettext as _

from patients.models import Device
from web.integrations import ClientSetup, DeviceKind

TRACCAR_SECONDS = {"interval": 60, "heartbeat": 300}


def client_setup(token: str) -> ClientSetup:
    return ClientSetup(
        "Traccar Client",
        _(
            "Scan this code in the app's settings. An older app needs the part before the "
            "question mark as its server URL, and the token as its device identifier."
        ),
        f"{settings.MAS_BASE_URL}/api/traccar?{urlencode({'id': token, **TRACCAR_SECONDS})}",
        scan=True,
    )


def device_kinds() -> list[DeviceKind]:
    kind = DeviceKind(
        "traccar", _("A phone with the Traccar Client app"), client_setup=client_setup
    )
    if not Device.objects.filter(gateway=True, revoked_at=None).exists():
        return [kind]
    tracker = DeviceKind(
        "tracker",
        _("A tracker that reports to your Traccar server"),
        identifier_label=_("Its identifier in Traccar"),
        identifier_help=_("Often its IMEI."),
        steps=(_("Add it in Traccar too, with the same identifier."),),
    )
    return [kind, tracker]
