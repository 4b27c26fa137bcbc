"""What a text or a ring does."""

import hashlib
from dataclasses import replace

from django.db import transaction

from database import sql
from integrations.sms import responders
from integrations.sms.messages import LONGEST_TEXT, PhoneMessage
from integrations.sms.models import ListedText
from integrations.sms.wording import Meaning
from monitoring import heartbeats, technical_alerts
from patients.identifiers import IdentifierType
from patients.senders import NamedSender, find_sender
from tracks import wearer
from tracks.calls import alerts_about, take_from

MOST_LISTED = 5000


def receive(message: PhoneMessage) -> None:
    sender = find_sender(message.sender, IdentifierType.PHONE)
    asked = [] if message.is_ring else responders.asked_of(message)
    if responders.is_an_answer(message, asked) or (asked and not sender.is_known):
        about = replace(sender, patient=asked[0].track.patient)
        with transaction.atomic():
            if _list(message, about, ListedText.Reason.RESPONDER):
                responders.take(message, asked)
    elif message.may_be_an_advert and not sender.is_known:
        _list(message, sender, ListedText.Reason.ADVERT)
    elif message.is_ring or message.meaning in {Meaning.SOS, Meaning.FALL}:
        take_from(sender, message.call)
    else:
        _take_harmless(message, sender)
        _list(message, sender, message.meaning)


def _take_harmless(message: PhoneMessage, sender: NamedSender) -> None:
    signal, meaning = message.call.signal, message.meaning
    if sender.device:
        heartbeats.hear(sender.device, battery=signal.battery, fix=signal.fix)
    if meaning == Meaning.BATTERY:
        technical_alerts.take_battery_warning_from(sender, signal)
    elif meaning == Meaning.FOLLOW_UP or not sender.is_known:
        take_from(sender, message.call)
    for alert in alerts_about(sender).open().emergencies():
        if meaning == Meaning.ALL_RIGHT:
            wearer.cancel(alert.pk, sender.device or sender.identifier)
        elif not sender.device:
            wearer.locate(alert.pk, signal.fix)


def _list(message: PhoneMessage, sender: NamedSender, reason: str) -> bool:
    """False if it has come before."""
    key = hashlib.sha256(f"{message.sender} {message.event_id}".encode()).hexdigest()
    listed = ListedText(
        sender=message.sender,
        patient=sender.patient,
        text=message.text[:LONGEST_TEXT],
        reason=reason,
        retry_key=key if message.event_id else None,
    )
    if is_new := sql.insert_unless_taken(listed):
        ListedText.objects.filter(pk__lte=listed.pk - MOST_LISTED).delete()
    return is_new
