from django.conf import settings
from django.utils.translation import gettext_lazy as _

from web.integrations import ListenerState


def listener_state() -> ListenerState | None:
    if not settings.MAS_MQTT_URL:
        return None
    source, consequence = (
        _("call buttons and fall sensors"),
        _("Their calls for help do not arrive."),
    )
    return ListenerState("mqtt", source, consequence, brings_calls=True)
