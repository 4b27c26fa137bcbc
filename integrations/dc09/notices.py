"""Storing what a hub reports besides calls for help: that it is there, its battery and its faults.

A hub sends nothing new until it has its answer, so a notice that cannot be stored is answered all
the same, and waits on this node's disk as the frame that brought it.
"""

import logging
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial

from django.conf import settings

from integrations.dc09.frames import BadFrame, read_frame
from integrations.dc09.reports import HubReport
from monitoring import heartbeats, technical_alerts
from outage.folder import folder, write_synced
from outage.storage import ListenerStore
from patients.identifiers import IdentifierType
from patients.senders import find_sender
from tracks.facts import fact
from tracks.intake import Signal
from tracks.sorts import SORTS
from tracks.terms import Kind

logger = logging.getLogger(__name__)
MOST_KEPT = 5000
# Of a frame's notices, or of the kept frames, so that other hubs get their turn.
MOST_AT_A_TIME = 50


def take(report: HubReport, database: ListenerStore) -> bool:
    """False if it has a notice that is not on disk."""
    if not report.notices:
        database.attempt(report.account, partial(_store, report))
        return True
    kept = _kept()
    # A restore must not overtake its fault.
    is_next = not any(name.endswith(f"-{report.hub}.frame") for name in kept)
    if is_next and database.attempt(report.account, partial(_store, report)):
        return True
    if len(kept) >= MOST_KEPT:
        return False
    try:
        name = f"{report.now.timestamp():.6f}-{report.hub}.frame"
        write_synced(folder("hubs") / name, report.frame.received)
    except OSError as error:
        logger.error("A hub's notice cannot be kept on disk: %s.", error)
        return False
    return True


def store_kept(database: ListenerStore) -> None:
    stuck, stored = set(), 0
    for name in sorted(_kept()):
        hub = name.partition("-")[2]
        if hub not in stuck and database.attempt(hub, partial(_store_file, name)):
            stored += 1
        else:
            stuck.add(hub)
        if stored == MOST_AT_A_TIME:
            return


def _kept() -> list[str]:
    with suppress(OSError):
        return [path.name for path in folder("hubs").glob("*.frame")]
    return []


def _store_file(name: str) -> bool:
    path, key = folder("hubs") / name, settings.MAS_DC09_KEY
    at = datetime.fromtimestamp(float(name.partition("-")[0]), UTC)
    with suppress(BadFrame):
        _store(HubReport(read_frame(path.read_bytes(), key), bool(key), at), received_at=at)
    path.unlink()
    return True


def _store(report: HubReport, received_at: datetime | None = None) -> bool:
    """`received_at` is given for one that was kept, which does not show that the hub is there."""
    sender = find_sender(report.account, IdentifierType.ACCOUNT)
    if device := sender.device:
        if received_at is None:
            heartbeats.hear(device, fix=report.fix)
        elif received_at < (device.handed_on_at or device.created_at):
            return True
    for event in report.notices[:MOST_AT_A_TIME]:
        if event.faults_ended:
            why = fact("hub_restored") + report.unverified_because
            technical_alerts.take_restore(sender, event.part, event.faults_ended, why)
        elif event.kind == Kind.LOW_BATTERY:
            technical_alerts.take_battery_warning_from(sender, Signal())
        else:
            # Beside a call for help, the frame's texts are about that.
            texts = [] if report.call else report.texts
            said = event.in_words() + texts + report.unverified_because
            alarm = SORTS[event.means.sort].alarm
            signal = Signal(
                Kind.FAULT, alarm=alarm, zone=event.part, facts=said, received_at=received_at
            )
            technical_alerts.take_fault(sender, signal, event.code)
    return True
