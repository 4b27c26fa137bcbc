"""What a hub's report does, and what the hub is told."""

from django.conf import settings
from django.utils import timezone

from integrations.dc09 import frames
from integrations.dc09.reports import HubReport
from monitoring import heartbeats, technical_alerts
from outage.listening import ListenersDatabase, Whereabouts
from patients.identifiers import IdentifierType
from patients.senders import find_sender
from tracks.intake import Signal


def answer(report: HubReport, database: ListenersDatabase) -> bytes:
    """Nothing, if it could not be stored. The hub then sends it again, or to its next receiver."""
    is_stored = not report.call or database.store_or_keep(report.call) == Whereabouts.STORED
    if not is_stored:
        return b""
    if report.is_stale:
        return frames.refuse(timezone.now())
    if not report.is_supported:
        return frames.say_unsupported(report.frame)
    if report.has_low_battery or not report.call:
        is_heard = database.attempt(report.account, lambda: _hear(report))
        # A link test is answered all the same: a hub that gave MAS up would send it no alarm.
        if not (is_heard or report.call) and report.has_low_battery:
            return b""
    return frames.acknowledge(report.frame, settings.MAS_DC09_KEY, timezone.now())


def _hear(report: HubReport) -> bool:
    sender = find_sender(report.account, IdentifierType.ACCOUNT)
    if sender.device:
        heartbeats.hear(sender.device, fix=report.fix)
    if report.has_low_battery:
        technical_alerts.take_battery_warning_from(sender, Signal())
    return True
