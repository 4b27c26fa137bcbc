"""Keeping the messages that could not be used, for an administrator to look into."""

import re

from django.db.models import F
from django.utils import timezone

from exchange.cells import INVISIBLE
from exchange.models import ImportedRow, erasure_keys
from integrations.hl7.limits import MOST_CHARACTERS_KEPT, MOST_UNUSABLE_KEPT
from integrations.hl7.messages import RawMessage
from integrations.hl7.models import UnusableMessage
from patients.changes import LONGEST

# More than the identifiers of any real message.
MOST_NUMBERS = 500


def keep(message: RawMessage, sender: str, cause: str, *, is_erased: bool) -> None:
    text = _printable(message.text[:MOST_CHARACTERS_KEPT].replace("\r", "\n"))
    latest = {"at": timezone.now(), "sender": sender, "cause": cause}
    if UnusableMessage.objects.filter(digest=message.digest).update(count=F("count") + 1, **latest):
        return
    UnusableMessage.objects.create(
        digest=message.digest,
        kind=_printable(message.raw(9))[:32],
        control_id=_printable(message.raw(10))[:200],
        text="" if is_erased or _may_name_the_erased(text) else text,
        **latest,
    )
    newest_first = UnusableMessage.objects.order_by("-at").values_list("pk", flat=True)
    UnusableMessage.objects.filter(pk__in=list(newest_first[MOST_UNUSABLE_KEPT:])).delete()


def possible_numbers(text: str) -> list[str]:
    """Whatever may be a record number. The message may be too broken to say where those are."""
    lines = [line for line in text.split("\n") if line.startswith(("PID", "MRG"))]
    # PID-1 counts the segments, and would be taken for record number 1.
    about_patients = re.sub(r"(?m)^PID\W\d?\W", "", "\n".join(lines)) or text
    values = (value.strip() for value in re.split(r"[^\w ./-]", about_patients))
    fitting = (value for value in values if 0 < len(value) <= LONGEST["record_number"])
    return list(dict.fromkeys(fitting))[:MOST_NUMBERS]


def _may_name_the_erased(text: str) -> bool:
    spellings = {each for number in possible_numbers(text) for each in (number, number.lstrip("0"))}
    keys = [key for number in spellings for key in erasure_keys(number, "", None)]
    return ImportedRow.objects.filter(patient=None, key__in=keys).exists()


def _printable(text: str) -> str:
    return INVISIBLE.sub("\ufffd", text)
