"""The answer to a message. `hl7`'s own cannot answer one that it could not read."""

import re
import secrets
from enum import StrEnum

from django.utils import timezone

from integrations.hl7.parsing import USUAL_DELIMITERS, RawMessage

LONGEST_ECHO = 200


class AckCode(StrEnum):
    ACCEPTED = "AA"
    UNUSABLE = "AE"
    NOT_NOW = "AR"


def acknowledgement(message: RawMessage, code: AckCode, text: str = "") -> bytes:
    """In the sender's own delimiters, version and encoding."""
    marks = message.delimiters or USUAL_DELIMITERS
    field, component, escape = marks[0], marks[1], marks[3]
    escapes = {
        ord(mark): f"{escape}{name}{escape}" for mark, name in zip(marks, "FSRET", strict=True)
    }

    def echo(number: int, default: str = "") -> str:
        sent = re.sub(r"[\0-\x1f]", "", message.raw(number)).replace(field, "")
        return sent[:LONGEST_ECHO] or default

    event = message.event if re.fullmatch(r"\w{3}", message.event) else ""
    header = [
        "MSH", marks[1:], echo(5, "MAS"), echo(6), echo(3), echo(4),
        f"{timezone.localtime():%Y%m%d%H%M%S%z}".translate(escapes), "",
        component.join(["ACK", event, "ACK"]) if event else "ACK",
        secrets.token_hex(10), echo(11, "P"), echo(12, "2.3"), "", "", "", "", "", echo(18),
    ]  # fmt: skip
    answer = ["MSA", code, echo(10), " ".join(text.split()).translate(escapes)]
    segments = [field.join(header).rstrip(field), field.join(answer if text else answer[:3])]
    return "".join(f"{segment}\r" for segment in segments).encode(message.encoding, "replace")
