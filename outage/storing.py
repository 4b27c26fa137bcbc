"""Storing the kept calls, each with the time at which it was received."""

import logging
import time

from django.db.models import Q

from accounts.models import Token
from database.set_aside import set_aside, set_aside_ids
from monitoring import self_checks
from monitoring.models import SelfCheck
from outage import spool
from outage.spool import KeptCall
from patients.models import Device
from tracks import calls, intake
from tracks.facts import fact
from tracks.naming import id_in
from tracks.rules import InvalidChoice

logger = logging.getLogger(__name__)

KEPT_CALL = "kept call"
# After this the copy gets its turn.
LONGEST_RUN_SECONDS = 2


def store_kept_calls() -> None:
    deadline, resting = time.monotonic() + LONGEST_RUN_SECONDS, set_aside_ids(KEPT_CALL)
    found = []
    for name in set(spool.waiting()).difference(resting):
        with set_aside(KEPT_CALL, name):
            found.append(spool.read(name))
    senders: set[str] = set()
    for kept in sorted(filter(None, found), key=lambda kept: kept.received_at):
        # One that waits for a lock must not be followed by the rest of its sender's.
        sender = kept.name.rpartition("-")[0]
        if sender in senders or any(name.startswith(sender) for name in resting):
            continue
        senders.add(sender)
        with set_aside(KEPT_CALL, kept.name):
            _store(kept)
            spool.discard(kept.name)
            senders.remove(sender)
        if time.monotonic() > deadline:
            return


def _store(kept: KeptCall) -> None:
    """A call whose token was not good when it came is dropped, as it would have been refused."""
    was_good = Q(revoked_at=None) | Q(revoked_at__gt=kept.received_at)
    devices = Device.objects.select_related("patient").filter(was_good, patient__erased_at=None)
    tokens = Token.objects.select_related("user").filter(was_good, digest__in=kept.digests)
    if kept.is_vouched:
        calls.take(kept.call)
    elif device := devices.holding(kept.digests).first():
        _store_from_device(kept, device)
    elif (token := tokens.first()) and token.user.can_operate and kept.call.tracker is None:
        patient, signal = id_in(kept.call.patient_id), kept.call.identified_signal
        try:
            intake.raise_for_patient(patient or 0, signal, by=token.user)
        except InvalidChoice:
            # They can no longer be asked whom they meant.
            intake.raise_alert(signal, patient=None, by=token.user, sent_as=kept.call.patient_id)


def _store_from_device(kept: KeptCall, device: Device) -> None:
    call = kept.call
    if call.tracker is not None and not device.gateway:
        return
    own_checks = SelfCheck.objects.select_related("impact").filter(impact__device=device)
    check = call.check_id and own_checks.filter(pk=call.check_id).first()
    if not check:
        calls.take(call, device)
    elif call.signal.facts == fact("check_unanswered"):
        self_checks.up_to_date(check)
    else:
        self_checks.answer(check, ok=False, received_at=kept.received_at)
