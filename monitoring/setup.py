"""What to type into each outside client so that it speaks as a new device."""

from dataclasses import dataclass
from urllib.parse import urlencode

from django.conf import settings

TRACCAR_SECONDS = {"interval": 60, "heartbeat": 300}


@dataclass(frozen=True)
class ClientSetup:
    name: str
    instructions: str
    url: str
    scan: bool = False
    """Whether the client reads `url` from a QR code."""


def client_setups(token: str) -> list[ClientSetup]:
    """Each holds the token, so they can be shown only while it can."""
    base = settings.MAS_BASE_URL
    return [
        ClientSetup(
            "Traccar Client",
            "Scan this code in the app's settings. An older app needs the part before the "
            "question mark as its server URL, and the token as its device identifier.",
            f"{base}/api/traccar?{urlencode({'id': token, **TRACCAR_SECONDS})}",
            scan=True,
        ),
        ClientSetup(
            "Sensor Logger",
            "Turn on HTTP Push with this URL. Record Accelerometer and Gravity at 50 Hz, "
            "in batches of 1 second.",
            f"{base}/api/sensorlogger?token={token}",
        ),
        ClientSetup(
            "ThingSpeak",
            "The token is the write API key. Send acceleration in g as field1 to field3, "
            "20 times a second or more.",
            f"{base}/update?api_key={token}",
        ),
    ]
