"""How to set up a button or a sensor, and how the health check sees the listener."""

from django.conf import settings
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from patients.identifiers import IdentifierType
from web.integrations import DeviceKind, ListenerState


def device_kinds() -> list[DeviceKind]:
    if not settings.MAS_MQTT_URL:
        return []
    kind = DeviceKind(
        "mqtt",
        _("A call button or fall sensor (Zigbee)"),
        identifier_type=IdentifierType.TOPIC,
        identifier_label=_("Its topic"),
        identifier_help=_("Exactly as in Zigbee2MQTT, such as zigbee2mqtt/Bed 4 button."),
        steps=(
            _("Pair it in Zigbee2MQTT, and give it the name that is in its topic."),
            _("In its settings there, set QoS to 1. If not, a press is lost while MAS restarts."),
            _("Leave “retain” off."),
        ),
    )
    return [kind]


def place_kind() -> DeviceKind | None:
    return next(iter(device_kinds()), None)


def listener_state() -> ListenerState | None:
    if not settings.MAS_MQTT_URL:
        return None
    source = gettext_lazy("call buttons and fall sensors")
    consequence = gettext_lazy("Their calls for help do not arrive.")
    return ListenerState("mqtt", source, consequence, brings_calls=True)
