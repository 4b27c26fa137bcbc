"""How to set up a hub, and how the health check sees the listener."""

from django.conf import settings
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from patients.identifiers import IdentifierType
from web.integrations import DeviceKind, ListenerState


def device_kinds() -> list[DeviceKind]:
    if not settings.MAS_DC09_BIND:
        return []
    if settings.MAS_DC09_KEY:
        encryption = _("Switch on its encryption (AES). Whoever runs MAS has the key.")
    else:
        encryption = _("Leave its encryption off.")
    kind = DeviceKind(
        "dc09",
        _("A telecare hub (SIA DC-09)"),
        identifier_type=IdentifierType.ACCOUNT,
        identifier_label=_("Its account number"),
        identifier_help=_("As it is set in the hub, such as 0831."),
        steps=(
            _("In the hub, choose SIA DC-09 over TCP or UDP, with SIA-DCS or Contact ID."),
            _("As its receiver, enter the address of the MAS server, and port %(port)s.")
            % {"port": settings.MAS_DC09_BIND[1]},
            encryption,
            _("Switch on its link test, as often as the seconds between check-ins set here."),
        ),
    )
    return [kind]


def listener_state() -> ListenerState | None:
    if not settings.MAS_DC09_BIND:
        return None
    consequence = gettext_lazy("Their calls for help do not arrive.")
    return ListenerState("dc09", gettext_lazy("telecare hubs"), consequence, brings_calls=True)
