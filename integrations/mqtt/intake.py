"""What a published message does: a call for help, a sign of life, or news of the bridge."""

import hashlib
import secrets
import time
from dataclasses import dataclass
from functools import partial

from accounts.tokens import digest
from integrations.mqtt.models import LastingAlarm
from integrations.mqtt.reports import DeviceReport, is_a_report, is_online, read_report
from monitoring import heartbeats, technical_alerts
from outage import snapshot
from outage.storage import CallState, ListenerStore
from patients.identifiers import IdentifierType
from patients.senders import find_sender
from tracks.callers import HelpCall
from tracks.calls import alerts_about
from tracks.facts import Facts, fact
from tracks.intake import Signal
from tracks.terms import Kind

# As it starts, Zigbee2MQTT publishes every device's last report again.
STARTING_SECONDS = 10
MOST_BRIDGES = 100

MOST_LASTING_ALARMS = 10_000


@dataclass(frozen=True)
class Published:
    topic: str
    payload: bytes
    packet_id: int = 0
    is_retained: bool = False
    is_resent: bool = False


class LastingAlarms:
    """The devices whose alarm is still on. Kept in memory too, for when the database is down."""

    def __init__(self) -> None:
        self._known: dict[str, tuple[str, str]] = {}
        self._unsaved: set[str] = set()

    def get(self, topic: str) -> tuple[str, str] | None:
        """Its state, and the digest of the rest of its last report."""
        return self._known.get(digest(topic))

    def note(self, topic: str, alarm: tuple[str, str] | None) -> None:
        key = digest(topic)
        if self._known.get(key) == alarm:
            return
        if alarm is None:
            del self._known[key]
        elif key in self._known or len(self._known) < MOST_LASTING_ALARMS:
            self._known[key] = alarm
        else:
            return
        self._unsaved.add(key)

    def save(self) -> None:
        for key in list(self._unsaved):
            if alarm := self._known.get(key):
                fields = {"state": alarm[0], "others": alarm[1]}
                LastingAlarm.objects.update_or_create(topic_digest=key, defaults=fields)
            else:
                LastingAlarm.objects.filter(topic_digest=key).delete()
            self._unsaved.remove(key)

    def load(self) -> None:
        """Another node may have been connected meanwhile."""
        self.save()
        rows = LastingAlarm.objects.values_list("topic_digest", "state", "others")
        self._known = {key: (state, others) for key, state, others in rows}


class BrokerMessages:
    def __init__(self) -> None:
        self.database, self.lasting = ListenerStore(), LastingAlarms()
        self.offline_bridges: set[str] = set()
        self._starting_until = 0.0
        self._kept: set[str] = set()
        """Topics whose calls could not be stored, and so have no alert to look for yet."""

    def take(self, message: Published) -> bool:
        """False if it is a call that is not on disk, and so must not be acknowledged."""
        if message.topic.endswith("/bridge/state"):
            self._note_bridge(message)
        elif message.is_retained or not message.payload:
            pass
        elif message.topic.endswith("/availability"):
            self._note_availability(message)
        elif is_a_report(message.topic):
            return self._take_report(message, read_report(message.payload))
        return True

    def _take_report(self, message: Published, report: DeviceReport) -> bool:
        topic, call = message.topic, self._call_in(message, report)
        match call and self.database.store_or_keep(call):
            case CallState.NOT_KEPT:
                return False
            case CallState.KEPT:
                self._kept.add(topic)
            case CallState.STORED:
                self._kept.discard(topic)
        if report.state or report.has_cleared:
            self.lasting.note(topic, (report.state, report.others) if report.state else None)
            self.database.attempt(topic, self.lasting.save)
        if report.has_low_battery or not call:
            self.database.attempt(topic, partial(_hear, topic, report))
        return True

    def _call_in(self, message: Published, report: DeviceReport) -> HelpCall | None:
        topic, earlier = message.topic, self.lasting.get(message.topic)
        said = fact("reported", report=report.state)
        if report.state and (earlier is None or earlier[0] != report.state):
            return _call(message, report, report.state_kind, said)
        if report.action:
            kind = Kind.FALL if "fall" in report.action.split("_") else Kind.SOS
            call = _call(message, report, kind, fact("reported", report=f"action: {report.action}"))
            # Any light switch on the same broker sends "single".
            if report.is_plainly_a_call or self._is_known(call):
                return call
        # A state that never clears would hide every later press. With nothing else changed, a
        # press is the only cause for a report.
        is_unexplained = earlier == (report.state, report.others)
        if is_unexplained and time.monotonic() > self._starting_until:
            call = _call(message, report, report.state_kind, said + fact("never_cleared"))
            is_open = self.database.attempt(topic, partial(_has_open_emergency, topic))
            if is_open is None:
                is_open = topic in self._kept
            else:
                self._kept.discard(topic)
            return None if is_open else call
        return None

    def _is_known(self, call: HelpCall) -> bool:
        topic = call.tracker or ""
        sender = self.database.attempt(topic, partial(find_sender, topic, IdentifierType.TOPIC))
        return sender.is_known if sender else snapshot.knows(call)

    def _note_bridge(self, message: Published) -> None:
        if is_online(message.payload) is False:
            if len(self.offline_bridges) < MOST_BRIDGES:
                self.offline_bridges.add(message.topic)
            return
        self.offline_bridges.discard(message.topic)
        if not message.is_retained:
            self._starting_until = time.monotonic() + STARTING_SECONDS

    def _note_availability(self, message: Published) -> None:
        topic, online = message.topic.removesuffix("/availability"), is_online(message.payload)
        if online is not None:
            shutdown_reason = [] if online else fact("reported_offline")
            self.database.attempt(topic, partial(_hear, topic, DeviceReport(), shutdown_reason))


def _call(message: Published, report: DeviceReport, kind: Kind, facts: Facts) -> HelpCall:
    """A payload has no id. What the broker resends has the same packet id, and says that it is."""
    packet = f"{message.packet_id} {hashlib.sha256(message.payload).hexdigest()[:16]}"
    signal = Signal(
        kind,
        battery=report.battery,
        facts=facts,
        is_plain_press=report.is_plain_press,
        report_id=packet,
        event_id="" if message.is_resent else secrets.token_hex(8),
    )
    return HelpCall(signal, tracker=message.topic[:200], identifier_type=IdentifierType.TOPIC)


def _has_open_emergency(topic: str) -> bool:
    return alerts_about(find_sender(topic, IdentifierType.TOPIC)).open().emergencies().exists()


def _hear(topic: str, report: DeviceReport, shutdown_reason: Facts | None = None) -> None:
    if device := find_sender(topic, IdentifierType.TOPIC).device:
        heartbeats.hear(device, battery=report.battery, shutdown_reason=shutdown_reason)
        if report.has_low_battery:
            technical_alerts.take_battery_warning(device, report.battery)
