"""How to set up a sensor."""

from django.conf import settings
from django.utils.translation import gettext as _

from web.integrations import ClientSetup, DeviceKind


def client_setup(token: str) -> ClientSetup:
    return ClientSetup(
        "ThingSpeak",
        _(
            "The token is the write API key. Send acceleration in g as field1 to field3, "
            "20 times a second or more."
        ),
        f"{settings.MAS_BASE_URL}/update?api_key={token}",
    )


def device_kinds() -> list[DeviceKind]:
    kind = DeviceKind("thingspeak", _("A sensor that speaks ThingSpeak"), client_setup=client_setup)
    return [kind]
