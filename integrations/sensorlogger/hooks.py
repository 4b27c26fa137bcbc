"""How to set up the app."""

from django.conf import settings
from django.utils.translation import gettext as _

from web.integrations import ClientSetup, DeviceKind


def client_setup(token: str) -> ClientSetup:
    return ClientSetup(
        "Sensor Logger",
        _(
            "Turn on HTTP Push with this URL. Record Accelerometer and Gravity at 50 Hz, "
            "in batches of 1 second."
        ),
        f"{settings.MAS_BASE_URL}/api/sensorlogger?token={token}",
    )


def device_kinds() -> list[DeviceKind]:
    kind = DeviceKind(
        "sensorlogger", _("A phone with the Sensor Logger app"), client_setup=client_setup
    )
    return [kind]
