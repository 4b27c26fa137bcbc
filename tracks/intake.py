"""The one way in. Every alert, whatever brought it, is raised by `raise_alert`."""

import hashlib
import json
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from django.db import IntegrityError, transaction
from django.utils import timezone

from accounts.models import User
from patients.devices import record_contact
from patients.models import Device, Patient
from patients.position import Fix
from tracks import attention, feed, timeline
from tracks.models import Message, Track
from tracks.rules import InvalidChoice
from tracks.terms import EMERGENCY_KINDS, Kind

# Cheap devices restart their counters and clocks, so an old event id may mean a new fall.
RETRY_WINDOW_AFTER_FINISH = timedelta(hours=1)
RETRY_WINDOW_WITHOUT_TIME = timedelta(minutes=5)

# Each lost race means that another request has committed, so the next try finds its row.
TRIES = 5


@dataclass(frozen=True)
class Signal:
    """What a message says, in no particular protocol."""

    kind: Kind = Kind.FALL
    fix: Fix | None = None
    occurred_at: datetime | None = None
    battery: int | None = None
    event_id: str = ""
    """Without one, a message is never a retry."""
    as_sent: str = ""
    """The kind and the time as the sender spelled them, which a retry repeats."""
    detail: str = ""
    """A sentence for the timeline."""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Receipt:
    track: Track
    created: bool
    warnings: tuple[str, ...]


def receive(signal: Signal, device: Device, *, patient_id: str = "") -> Receipt:
    """Take a message that a device has just sent. `patient_id` is whom it named, as sent."""
    patient, sent_as, warning = device.patient, "", ""
    if device.gateway:
        patient = _find_patient(patient_id)
        if patient is None:
            sent_as = patient_id
            warning = "patient_id names no known patient, so staff will assign one."
    elif patient_id and _number(patient_id) != device.patient_id:
        warning = "patient_id was left out: a device speaks for its own patient alone."
    if warning:
        signal = replace(signal, warnings=(*signal.warnings, warning))
    return raise_alert(signal, patient=patient, device=device, sent_as=sent_as, heard=True)


def raise_for_patient(patient_id: int, signal: Signal, *, by: User) -> Receipt:
    """For staff: a patient has phoned in, or was found on the floor."""
    patient = _find_patient(str(patient_id))
    if patient is None:
        raise InvalidChoice("patient_id", "There is no such patient.")
    return raise_alert(signal, patient=patient, by=by)


def raise_alert(
    signal: Signal,
    *,
    patient: Patient | None,
    device: Device | None = None,
    by: User | None = None,
    sent_as: str = "",
    heard: bool = False,
) -> Receipt:
    """Start an alert, or join the open one. It is on disk when this returns.

    `heard` says that the device itself has just spoken, and not MAS on its behalf.
    """
    tries_left = TRIES
    while True:
        alert = _new_alert(signal, patient, device, sent_as)
        try:
            with transaction.atomic():
                return _store(alert, signal, by, heard)
        except IntegrityError:
            tries_left -= 1
            if not tries_left:
                raise


def _store(alert: Track, signal: Signal, by: User | None, heard: bool) -> Receipt:
    key = _retry_key(alert, signal, by)
    if key and (earlier := _retried_alert(key)):
        return Receipt(earlier, created=False, warnings=signal.warnings)
    if heard and alert.device:
        record_contact(alert.device, battery=signal.battery, fix=signal.fix)

    track = _open_alert_like(alert)
    if track:
        _join(track, signal)
    else:
        track = alert
        track.save(force_insert=True)
    Message.objects.create(
        track=track,
        device=alert.device,
        raised_by=by,
        kind=signal.kind,
        detail=signal.detail[:200],
        event_id=signal.event_id[:200],
        retry_key=key,
        occurred_at=signal.occurred_at,
        warnings=list(signal.warnings),
    )
    feed.announce(track)
    return Receipt(track, created=track is alert, warnings=signal.warnings)


def _new_alert(
    signal: Signal, patient: Patient | None, device: Device | None, sent_as: str
) -> Track:
    now = timezone.now()
    track = Track(
        patient=patient,
        device=device,
        sent_as=sent_as[:200],
        ward=patient.ward if patient else "",
        kind=signal.kind,
        battery=signal.battery,
        occurred_at=signal.occurred_at or now,
        created_at=now,
        updated_at=now,
        unanswered_since=now,
    )
    track.move_to(signal.fix)
    attention.set_deadline(track)
    return track


def _open_alert_like(alert: Track) -> Track | None:
    """The alert that this one would repeat. Each case has its constraint on `Track`."""
    candidates = Track.objects.open().locked()
    if alert.kind not in EMERGENCY_KINDS:
        if alert.patient is None or alert.device is None:
            return None
        return candidates.filter(
            device=alert.device, patient=alert.patient, kind=alert.kind
        ).first()
    if alert.patient:
        return candidates.emergencies().filter(patient=alert.patient).first()
    if not alert.sent_as:
        # Two calls from nobody in particular may be two people.
        return None
    same_stranger = {"patient": None, "device": alert.device, "sent_as": alert.sent_as}
    return candidates.emergencies().filter(**same_stranger).first()


def _join(track: Track, signal: Signal) -> None:
    track.count += 1
    track.move_to(signal.fix)
    if signal.battery is not None:
        track.battery = signal.battery
    if track.is_emergency:
        track.unanswered_since = track.unanswered_since or timezone.now()
        track.snoozed_until = track.cancelled_at = None
    timeline.save_change(track)


def _retry_key(alert: Track, signal: Signal, by: User | None) -> str | None:
    if not signal.event_id:
        return None
    sender = [alert.device_id, by and by.pk]
    # A gateway may count each wearer's events from 1, and one must not swallow another's.
    subject = [alert.patient_id, alert.sent_as]
    parts = [*sender, *subject, signal.event_id, signal.kind, signal.as_sent]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def _retried_alert(key: str) -> Track | None:
    earlier = Message.objects.select_related("track").filter(retry_key=key).first()
    if earlier is None:
        return None
    now, finished_at = timezone.now(), earlier.track.finished_at
    if earlier.occurred_at is None:
        is_retry = now <= earlier.received_at + RETRY_WINDOW_WITHOUT_TIME
    else:
        is_retry = finished_at is None or now <= finished_at + RETRY_WINDOW_AFTER_FINISH
    if is_retry:
        return earlier.track
    Message.objects.filter(pk=earlier.pk).update(retry_key=None)
    return None


def _find_patient(patient_id: str) -> Patient | None:
    return Patient.objects.filter(pk=_number(patient_id) or 0, erased_at=None).first()


def _number(text: str) -> int | None:
    return int(text) if text.isdecimal() and len(text) <= 18 else None
