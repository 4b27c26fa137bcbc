"""Paging about kept calls from the node's own copy: every step that covers one, at once.

What has been sent is remembered in memory alone, so a restart pages again.
"""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from django.conf import settings
from django.utils import timezone
from django.utils.translation import gettext as _

from escalation import channels
from escalation.deliveries import LONGEST_ATTEMPT, seconds_until_retry
from escalation.messages import Notification, detail_lines, installations_language
from escalation.models import Step, Whom
from escalation.responders.duty import Duty
from outage import snapshot, spool
from outage.snapshot import KnownPatient
from outage.spool import KeptCall
from patients.models import Patient
from tracks.facts import in_english
from tracks.place import where_to_go
from tracks.terms import EMERGENCY_KINDS, Alarm

logger = logging.getLogger(__name__)

# For each recipient, with those that hang, so that one of them holds up no other.
MOST_ATTEMPTS = 32
VOUCHED = snapshot.KnownCaller(None, None)


@dataclass
class OutagePage:
    """About one person, to one recipient."""

    due: float = 0
    failures: int = 0

    def send(self, url: str, notification: Notification, step: int) -> None:
        error = channels.send(url, notification)
        if error:
            logger.warning("Step %s, about a kept call: %s.", step, in_english(error)[0])
            pause: float = seconds_until_retry(self.failures + 1)
        else:
            pause = settings.MAS_REPAGE_SECONDS or float("inf")
        self.due, self.failures = time.monotonic() + pause, self.failures + 1 if error else 0


class OutagePager:
    def __init__(self) -> None:
        self._pages: dict[tuple[object, ...], OutagePage] = {}
        self._attempts: dict[threading.Thread, str] = {}
        self._known: dict[str, tuple[KeptCall, KnownPatient | None] | None] = {}
        self._copied_at = 0

    def tick(self) -> None:
        self._attempts = {t: url for t, url in self._attempts.items() if t.is_alive()}
        calls = list(self._calls())
        steps = snapshot.steps() if calls else []
        duties = snapshot.duties() if any(step.responders for step in steps) else []
        pages: dict[tuple[object, ...], OutagePage] = {}
        for kept, patient in calls:
            kind = kept.call.signal.kind
            for step in steps:
                if not step.covers(kind, patient.ward if patient else kept.ward):
                    continue
                for url in _recipients(step, duties, kept, patient):
                    key = (_subject(kept, patient), kind in EMERGENCY_KINDS, step.pk, url)
                    pages[key] = self._pages.setdefault(key, OutagePage())
                    self._start_if_due(pages[key], url, step, kept, patient)
        self._pages = pages

    def finish(self, patience: float = 2) -> None:
        deadline = time.monotonic() + patience
        for attempt in self._attempts:
            attempt.join(max(0, deadline - time.monotonic()))

    def _calls(self) -> Iterator[tuple[KeptCall, KnownPatient | None]]:
        """The first kept call about each person, from callers that the copy knows."""
        names = spool.waiting()
        copied_at = snapshot.path().stat().st_mtime_ns if names and snapshot.path().exists() else 0
        known = self._known if copied_at == self._copied_at else {}
        self._known = {name: known[name] if name in known else _look_up(name) for name in names}
        self._copied_at = copied_at
        latest_first = sorted(filter(None, self._known.values()), key=lambda c: c[0].received_at)[
            ::-1
        ]
        return iter({(_subject(*c), c[0].call.signal.kind): c for c in latest_first}.values())

    def _start_if_due(
        self, page: OutagePage, url: str, step: Step, kept: KeptCall, patient: KnownPatient | None
    ) -> None:
        if page.due > time.monotonic() or [*self._attempts.values()].count(url) >= MOST_ATTEMPTS:
            return
        page.due = time.monotonic() + LONGEST_ATTEMPT.total_seconds()
        arguments = url, compose(step, kept, patient), step.pk
        attempt = threading.Thread(target=page.send, args=arguments, daemon=True)
        attempt.start()
        self._attempts[attempt] = url


def _recipients(
    step: Step, duties: list[Duty], kept: KeptCall, patient: KnownPatient | None
) -> list[str]:
    ward, pk = (patient.ward, patient.id) if patient else (kept.ward, None)
    asked = (each for each in duties if each.is_asked(step.responders, ward, pk, timezone.now()))
    urls = [url for each in asked for url in each.urls] if step.responders else [step.url]
    return [one for url in urls for one in channels.recipients_of(url)]


@installations_language()
def compose(step: Step, kept: KeptCall, patient: KnownPatient | None) -> Notification:
    """It has no link, because there is no alert to open yet."""
    kind = kept.call.signal.kind
    lines = [
        _("%(kind)s at %(time)s. The desk cannot show this call: MAS cannot store it now.")
        % {"kind": kind.label, "time": f"{timezone.localtime(kept.received_at):%H:%M:%S}"},
        _("Patient id: %(id)s") % {"id": patient.id} if patient else _("Unknown patient"),
    ]
    if step.responders:
        lines.insert(0, _where_to_go(step, kept, patient))
    if kept.call.signal.alarm:
        lines.append(str(Alarm(kept.call.signal.alarm).label))
    if step.include_details:
        lines += detail_lines(_details(kept, patient))
    tone = "failure" if kind in EMERGENCY_KINDS else "warning"
    return Notification(f"MAS: {kind.label}", "\n".join(lines), tone)


def _where_to_go(step: Step, kept: KeptCall, patient: KnownPatient | None) -> str:
    if kept.place:
        return _("Please go to %(place)s.") % {"place": kept.place}
    if patient and patient.ward:
        place = where_to_go(
            ward=patient.ward, bed=patient.details.get("bed", ""), now=timezone.now()
        )
        return _("Please go to %(place)s.") % {"place": " ".join(place.text.split())}
    if step.responders == Whom.KEYHOLDERS:
        return _("Please go to the person whose key you hold.")
    return _("Help is needed in the community. Please ring the desk.")


def _details(kept: KeptCall, patient: KnownPatient | None) -> list[tuple[str, str]]:
    call, now = kept.call, timezone.now()
    if patient is None:
        place = where_to_go(correction=kept.place, fix=call.signal.fix, now=now)
        return [
            (_("Sent as"), call.tracker or call.record_number or call.patient_id),
            *place.details,
        ]
    known = Patient(ward=patient.ward, **patient.details)
    place = where_to_go(
        ward=known.ward,
        bed=known.bed,
        address=known.address,
        home=known.home,
        fix=call.signal.fix,
        now=now,
    )
    return [(_("Patient"), known.name), *place.details, (_("Phone"), known.phone)]


def _look_up(name: str) -> tuple[KeptCall, KnownPatient | None] | None:
    # `outage.storage` reports a file that cannot be read.
    with suppress(KeyError, TypeError, ValueError):
        kept = spool.read(name)
        caller = kept and (VOUCHED if kept.is_vouched else snapshot.caller_with(kept.digests))
        if kept and caller:
            ward, place = snapshot.place_of_button(kept.call, caller)
            return replace(kept, ward=ward, place=place), snapshot.patient_of(kept.call, caller)
    return None


def _subject(kept: KeptCall, patient: KnownPatient | None) -> object:
    """Two calls from nobody in particular may be two people."""
    call = kept.call
    if patient:
        return patient.id
    named = call.tracker or call.record_number or call.patient_id
    return (*kept.digests, named) if named else kept.name
