from django.conf import settings
from django.utils.translation import gettext_lazy as _

from web.integrations import ListenerState


def listener_state() -> ListenerState | None:
    if not settings.MAS_DC09_BIND:
        return None
    consequence = _("Their calls for help do not arrive.")
    return ListenerState("dc09", _("telecare hubs"), consequence, brings_calls=True)
