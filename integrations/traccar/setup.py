from urllib.parse import urlencode

from django.conf import settings

from web.integrations import ClientSetup

TRACCAR_SECONDS = {"interval": 60, "heartbeat": 300}


def client_setup(token: str) -> ClientSetup:
    return ClientSetup(
        "Traccar Client",
        "Scan this code in the app's settings. An older app needs the part before the "
        "question mark as its server URL, and the token as its device identifier.",
        f"{settings.MAS_BASE_URL}/api/traccar?{urlencode({'id': token, **TRACCAR_SECONDS})}",
        scan=True,
    )
