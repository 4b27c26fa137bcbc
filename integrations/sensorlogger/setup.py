from django.conf import settings

from web.integrations import ClientSetup


def client_setup(token: str) -> ClientSetup:
    return ClientSetup(
        "Sensor Logger",
        "Turn on HTTP Push with this URL. Record Accelerometer and Gravity at 50 Hz, "
        "in batches of 1 second.",
        f"{settings.MAS_BASE_URL}/api/sensorlogger?token={token}",
    )
