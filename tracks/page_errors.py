"""Why a page did not leave. Its English is what is stored, so a released one is never reworded."""

from django.utils.translation import gettext_noop

from tracks import stored_english

UNUSABLE = gettext_noop("its URL can no longer be used")
NO_RECIPIENT = gettext_noop("a recipient in its URL is missing or not valid")
UNREACHABLE = gettext_noop("the receiver could not be reached, or did not answer in time")
NO_ANSWER = gettext_noop("the receiver did not answer in time")
NOT_ACCEPTED = gettext_noop("the service did not accept the message")
HTTP_STATUS = gettext_noop("the receiver answered HTTP %(value)s")
CRASHED = gettext_noop("sending ended in %(value)s")
NOBODY = gettext_noop("nobody is on duty")
NO_KEYHOLDER = gettext_noop("there is no keyholder to ask")
ALL_DECLINED = gettext_noop("they have all said that they cannot go")
NO_WAY = gettext_noop("MAS has no way to send them a message, so ring them")
PUSH_ENDED = gettext_noop("alerts on their phone have stopped, and must be turned on again")
# Trying again would not help.
LASTING = {NO_WAY, PUSH_ENDED}


def translate(error: str) -> str:
    return stored_english.translate(error, (HTTP_STATUS, CRASHED))
