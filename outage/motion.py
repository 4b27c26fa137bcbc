"""Falls that MAS itself would have found or raised, if it had its database.

A stream's last seconds wait in a file, because its next batch may reach another process.
"""

import fcntl
import time
from contextlib import suppress
from pathlib import Path

from django.utils import timezone

from accounts.tokens import digest
from detection import Recording
from monitoring import impacts, stream_falls
from monitoring import readings as packing
from monitoring.impacts import LAST_BLOW, SAME_FALL_SECONDS
from monitoring.readings import Readings
from monitoring.stream_findings import findings, seconds_after
from outage import copy, spool
from outage.folder import folder, is_keeper, open_private
from patients.models import Device
from tracks.calls import HelpCall
from tracks.facts import fact
from tracks.intake import Signal
from tracks.terms import Kind

SECONDS_KEPT = 45
MOST_READINGS = 20_000


def may_be_a_fall(recording: Recording) -> bool:
    found = impacts.find_falls(Device(), recording, include_unsure=True)
    return any([*found, *impacts.last_blow(recording)])


def falls_in_stream(device_id: int, session: str, batch: Readings) -> list[HelpCall]:
    if not len(batch):
        return []
    readings, judged_until = _with_earlier(_path(device_id, session), batch)
    # Once a second: detection for each of 50 requests a second would be wasted.
    if judged_until > 0 and int(readings["t"][-1]) == int(judged_until):
        return []
    recording, _ = stream_falls.usable(readings)
    if recording is None:
        return []
    return [
        _fall(f"{session} {finding.clock // SAME_FALL_SECONDS:.0f}")
        for finding in findings(Device(), recording, packing.camera_votes(readings))
        # Each moment is decided once, when all that must follow it has come.
        if finding.detector != LAST_BLOW
        and judged_until - 1 - stream_falls.LANDING_SECONDS
        < finding.clock + seconds_after(finding.detector)
        <= recording.end
    ]


def latest_clock(device_id: int, session: str) -> float | None:
    with suppress(OSError, ValueError):
        return float(packing.unpack([_path(device_id, session).read_bytes()])["t"].max())
    return None


def keep_unanswered_checks() -> None:
    """While nothing can be stored, a self-check that runs out still has to reach someone."""
    now = timezone.now()
    for pk, token_digest, patient_id in copy.checks_due_by(now) if is_keeper() else []:
        signal = Signal(Kind.FALL, facts=fact("check_unanswered"))
        call = HelpCall(signal, patient_id=str(patient_id or ""), check_id=pk)
        spool.keep([call], [token_digest], now, is_known=True)


def forget_old_streams() -> None:
    for path in folder("motion").iterdir():
        with suppress(FileNotFoundError):
            if abs(time.time() - path.stat().st_mtime) > SECONDS_KEPT:
                path.unlink()


def _fall(event_id: str) -> HelpCall:
    return HelpCall(Signal(Kind.FALL, event_id=event_id, facts=fact("found_in_motion")))


def _path(device_id: int, session: str) -> Path:
    return folder("motion") / f"{device_id}-{digest(session)[:2]}"


def _with_earlier(path: Path, batch: Readings) -> tuple[Readings, float]:
    """The stream so far, and where it had got to before this batch."""
    readings, before = batch, float("-inf")
    with suppress(OSError, ValueError), open(path, "a+b", 0, opener=open_private) as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        file.seek(0)
        stored = file.read()
        file.truncate(0)
        earlier = packing.unpack([stored])
        # Whatever is far from this batch is old, or from before the clock restarted.
        start, end = batch["t"][0] - SECONDS_KEPT, batch["t"][-1] + SECONDS_KEPT
        earlier = earlier[(earlier["t"] >= start) & (earlier["t"] <= end)]
        before = earlier["t"].max(initial=before)
        readings = packing.unpack([earlier.tobytes(), batch.tobytes()])
        file.write(readings[-MOST_READINGS:].tobytes())
    return readings, before
