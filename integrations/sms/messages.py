"""A text or a ring, from whichever service passes it on. Reading one takes no database."""

import hashlib
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

from django.utils import timezone
from django.utils.translation import gettext_noop

from integrations.base import as_object, as_text
from integrations.sms import wording
from integrations.sms.positions import position_in
from integrations.sms.wording import Meaning
from patients.identifiers import IdentifierType, is_full_number
from patients.phones import tidy_phone
from patients.position import Fix
from tracks import stored_english
from tracks.calls import HelpCall
from tracks.facts import Facts, fact, own_words
from tracks.intake import Signal
from tracks.terms import Kind
from web.lenient import values
from web.lenient.body import Fields, Unreadable, flatten, parse

# Ten parts, which is the most that Twilio passes on.
LONGEST_TEXT = 1600
LONGEST_SENDER = 100

# As `flatten` spells them.
SENDER = ("from", "sender", "phonenumber", "contact", "phone", "number", "msisdn", "address")
WORDS = ("body", "text", "message", "content", "msg", "subject")
EVENT_ID = ("messagesid", "smssid", "callsid", "eventid", "id")
TIME = ("sentstamp", "receivedstamp", "receivedat", "timestamp")
STATE = ("event", "type", "messagestatus", "smsstatus")

# News of the gateway itself, or of a text that it sent.
NOT_INCOMING = re.compile(
    r"(sms:|message\.(phone|send)\.)?(sent|delivered|undelivered|failed|expired|queued|sending)"
    r"|(system:|app:|phone\.)[\w.:-]+"
)
CALL_IS_OVER = {"completed", "busy", "failed", "no-answer", "canceled"}
# The numbers spell such words on a keypad.
WITHHELD = re.compile(
    r"anonymous|restricted|unavailable|unknown|private|blocked|withheld"
    r"|\+?(266696687|7378742833|86282452253|8656696|2562533)",
    re.IGNORECASE,
)
_SALVAGE = re.compile(r"""(?:^|[&"'])(\w{2,12})(?:=|["']\s*:\s*["'])([^"&]{1,1600})""")


@dataclass(frozen=True)
class PhoneMessage:
    sender: str
    """Empty if it is withheld."""
    text: str = ""
    is_ring: bool = False
    is_over: bool = False
    """A report that a ring has ended."""
    event_id: str = ""
    sent_at: datetime | None = None
    time_as_sent: str = ""
    warnings: tuple[str, ...] = ()

    @cached_property
    def meaning(self) -> Meaning:
        if self.is_ring:
            return Meaning.FOLLOW_UP if self.is_over else Meaning.SOS
        if len(self.text) > LONGEST_TEXT:
            return Meaning.SOS
        return wording.meaning_of(self.text)

    @property
    def may_be_an_advert(self) -> bool:
        """Unless its sender turns out to be a device."""
        is_from_a_firm = bool(self.sender) and not is_full_number(self.sender)
        words = self.text[:LONGEST_TEXT]
        return is_from_a_firm and not self.is_ring and not wording.is_plainly_an_alarm(words)

    @property
    def facts(self) -> Facts:
        if self.is_ring:
            return fact("rang_from", sender=self.sender) if self.sender else fact("rang_withheld")
        cut = fact("text_cut_short") if len(self.text) > LONGEST_TEXT else []
        words = own_words(self.text[:LONGEST_TEXT])
        return fact("text_from", sender=self.sender or "?") + words + cut

    @cached_property
    def call(self) -> HelpCall:
        """What it is, if it is a call for help. Whatever seems harmless only follows one up."""
        words = self.text[:LONGEST_TEXT]
        point = position_in(words)
        is_follow_up = self.meaning not in {Meaning.SOS, Meaning.FALL}
        is_fall = self.meaning != Meaning.REPLY and wording.tells_of_a_fall(words)
        is_orphan = self.meaning == Meaning.FOLLOW_UP
        signal = Signal(
            kind=Kind.FALL if is_fall else Kind.SOS,
            # A time in the text is by the pendant's clock, which can be years off.
            fix=point and Fix(*point, None, self.sent_at or timezone.now()),
            occurred_at=self.sent_at,
            battery=wording.battery_in(words),
            event_id=self.event_id,
            as_sent=self.time_as_sent,
            facts=self.facts + (fact("first_call_missing") if is_orphan else []),
            warnings=self.warnings,
        )
        return HelpCall(
            signal,
            tracker=self.sender,
            identifier_type=IdentifierType.PHONE,
            is_follow_up=is_follow_up,
        )


def read_message(query: Fields, body: bytes, *, is_ring: bool) -> PhoneMessage | None:
    """None if it is not about a text or a ring that has come in."""
    try:
        return _read(query | _unwrapped(parse(body)), is_ring=is_ring)
    except Exception as error:
        # Gateways put a text into their JSON without escaping it.
        found = flatten(dict(_SALVAGE.findall(body.decode(errors="replace"))[::-1]))
        message = _read(query | found, is_ring=is_ring)
        cause = error if isinstance(error, Unreadable) else gettext_noop("it cannot be read")
        warnings = (stored_english.PART_LEFT_OUT % {"cause": cause},)
        # What was left out may have been the call for help.
        return message and replace(message, text=f"{message.text} (cut short)", warnings=warnings)


def _unwrapped(fields: Fields) -> Fields:
    return flatten(fields) | flatten(as_object(fields.get("message")))


def _read(fields: Fields, *, is_ring: bool) -> PhoneMessage | None:
    def first(names: tuple[str, ...]) -> str:
        return next(filter(None, (as_text(fields.get(name)) for name in names)), "")

    state = first(STATE).lower()
    if NOT_INCOMING.fullmatch(state):
        return None
    sender, text, time = _tidy_sender(first(SENDER)), first(WORDS), first(TIME)
    sent_at = None
    with suppress(ValueError):
        sent_at = values.moment(time)
    # A gateway that gives no id sends the same times again.
    event_id = first(EVENT_ID) or (time and f"{time} {first(TIME[1:])}")
    if event_id and text:
        event_id = f"{event_id[:120]} {hashlib.sha256(text.encode()).hexdigest()[:16]}"
    return PhoneMessage(
        sender,
        text,
        is_ring=is_ring or state == "message.call.missed",
        is_over=first(("callstatus",)) in CALL_IS_OVER,
        event_id=event_id,
        sent_at=sent_at,
        time_as_sent=time,
    )


def _tidy_sender(sent: str) -> str:
    if WITHHELD.fullmatch(sent):
        return ""
    return tidy_phone(re.sub(r"^(whatsapp|tel|rcs):", "", sent)[:LONGEST_SENDER])
