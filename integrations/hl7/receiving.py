"""One message from the feed, and its answer: AA once it is committed, AE or AR."""

import logging
from datetime import datetime

from django.conf import settings
from django.db import DataError
from django.db import Error as DatabaseError
from django.utils import timezone
from django.utils.translation import gettext as _

from database import sql
from database.limits import Limits, limited
from integrations.hl7 import unusable
from integrations.hl7.acknowledging import AckCode, acknowledgement
from integrations.hl7.applying import AboutErasedPatient, apply_message, taking_turns
from integrations.hl7.events import read_news
from integrations.hl7.framing import Flaw, Frame
from integrations.hl7.parsing import MessageTooLarge, RawMessage, Unusable

logger = logging.getLogger(__name__)

# Senders wait ten seconds or more. A call for help that needs the same rows waits two.
MESSAGE = Limits(lock=1, statement=3, idle=5, total=6)
NOTE = """INSERT INTO hl7_feedactivity (id, heard_at, accepted_at) VALUES (1, %s, %s)
    ON CONFLICT (id) DO UPDATE SET heard_at = excluded.heard_at,
    accepted_at = COALESCE(excluded.accepted_at, hl7_feedactivity.accepted_at)"""


def answer(frame: Frame, sender: str, *, waited: float = 0) -> bytes:
    """The acknowledgement, whatever the frame holds and whatever the database is doing."""
    message = RawMessage(frame.content)
    try:
        with limited(MESSAGE, spent=waited):
            code, text = _receive(message, frame.flaw, sender)
    except DatabaseError as error:
        logger.warning("An HL7 message cannot be stored now: %s", type(error).__name__)
        code, text = AckCode.NOT_NOW, _("MAS cannot store it now. Send it again.")
    return acknowledgement(message, code, text)


def _receive(message: RawMessage, flaw: Flaw | None, sender: str) -> tuple[AckCode, str]:
    now, is_erased = timezone.now(), False
    try:
        return AckCode.ACCEPTED, _store(message, flaw, now)
    except Unusable as refusal:
        cause, is_erased = str(refusal), isinstance(refusal, AboutErasedPatient)
    except Exception as error:
        if isinstance(error, DatabaseError) and not isinstance(error, DataError):
            raise
        # Sent again it would fail again, and hold up every message behind it.
        logger.exception("An HL7 message could not be used.")
        cause = _("Something went wrong in MAS. The log has the cause.")
    with taking_turns():
        unusable.keep(message, sender, cause, is_erased=is_erased)
        _note(heard_at=now)
    return AckCode.UNUSABLE, cause


def _store(message: RawMessage, flaw: Flaw | None, now: datetime) -> str:
    _check(message, flaw)
    news = read_news(message)
    with taking_turns():
        results = apply_message(message.digest, news) if news else []
        _note(heard_at=now, accepted_at=now)
    return " ".join(remark for applied in results for remark in applied.remarks)


def _check(message: RawMessage, flaw: Flaw | None) -> None:
    if flaw == Flaw.TOO_LARGE:
        raise MessageTooLarge
    if flaw == Flaw.UNFINISHED:
        raise Unusable(_("It broke off before the end of its frame, the bytes 1C 0D."))
    message.check_header()
    if message.processing_id not in settings.MAS_HL7_ACCEPT:
        cause = _("MSH-11 is %(sent)s, and MAS_HL7_ACCEPT takes only %(accepted)s.")
        accepted = ", ".join(settings.MAS_HL7_ACCEPT)
        sent = ascii(message.processing_id[:3])
        raise Unusable(cause % {"sent": sent, "accepted": accepted})


def _note(*, heard_at: datetime, accepted_at: datetime | None = None) -> None:
    sql.run(NOTE, [heard_at, accepted_at])
