from datetime import datetime, timedelta

from django.conf import settings
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from integrations.hl7.models import FeedActivity
from monitoring.models import Pulse
from web.integrations import ListenerState

KEY = "hl7"


def listener_state() -> ListenerState | None:
    if not settings.MAS_HL7_BIND:
        return None
    return ListenerState(
        KEY,
        source=_("the hospital's admissions system"),
        consequence=_("Wards and beds may be out of date."),
        quiet_since=quiet_since(),
    )


def quiet_since() -> datetime | None:
    """A feed of which nothing can be used keeps no bed up to date either."""
    if not settings.MAS_HL7_QUIET_SECONDS:
        return None
    since = (
        FeedActivity.objects.values_list("accepted_at", flat=True).first()
        or Pulse.objects.filter(part=KEY).values_list("since", flat=True).first()
    )
    longest = timedelta(seconds=settings.MAS_HL7_QUIET_SECONDS)
    return since if since and timezone.now() - since > longest else None
