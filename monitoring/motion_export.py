"""Stored motion as a folder that `mas evaluate` and the detector's training read.

It holds no name, record number, date or position.
"""

import csv
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from django.db.models import Q
from django.utils import timezone
from django.utils.crypto import salted_hmac

from accounts import access_log
from monitoring.models import Impact, SelfCheck
from monitoring.retention import kept_since
from tracks.terms import Outcome

DATASET = "mas"
# Changing it would change every pseudonym.
PSEUDONYM_SALT = "monitoring.motion_export"
COLUMNS = ["path", "dataset", "subject", "placement", "is_fall", "outcome", "labelled_by"]
# The other outcomes do not say whether anyone fell.
IS_FALL: dict[str, bool] = {
    Outcome.HELPED: True,
    Outcome.TRANSPORTED: True,
    Outcome.FELL_UNHURT: True,
    Outcome.FALSE_ALARM: False,
}


@dataclass(frozen=True)
class Label:
    is_fall: bool
    outcome: str
    by: str


def export_motion(folder: Path) -> Counter[bool | None]:
    """Returns counts: True for falls, False for others, None for those left out as unlabelled."""
    # An earlier export may hold someone who has been erased since.
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise FileExistsError(f"{folder} is in use. Name a new or an empty folder.")
    folder.mkdir(parents=True, exist_ok=True)
    counts: Counter[bool | None] = Counter()
    rows = []
    for impact, label in _labelled():
        if label is None:
            counts[None] += 1
        elif row := _write_recording(folder, impact, label):
            counts[label.is_fall] += 1
            rows.append(row)
    # Last, so that an export that was cut short does not look complete.
    _write_table(folder / "index.csv", COLUMNS, sorted(rows))
    return counts


def _labelled() -> Iterator[tuple[Impact, Label | None]]:
    ended = Q(track__finished_at__isnull=False) | Q(
        track=None, self_check__state=SelfCheck.State.OK
    )
    # The worker forgets older ones, but it may not have run.
    kept = Impact.objects.filter(
        ended, samples__isnull=False, created_at__gte=kept_since(timezone.now())
    )
    seen = set()
    for impact in kept.select_related("track").defer("samples").order_by("occurred_at", "pk"):
        label = _label(impact)
        # A later blow in the same emergency may be the person being lifted or carried.
        is_later = (impact.track_id, impact.device_id) in seen
        seen.add((impact.track_id, impact.device_id))
        yield impact, None if label and label.is_fall and is_later else label


def _label(impact: Impact) -> Label | None:
    if impact.track is None:
        return Label(is_fall=False, outcome="all_right", by="wearer")
    is_fall = IS_FALL.get(impact.track.outcome)
    return None if is_fall is None else Label(is_fall, impact.track.outcome, by="staff")


def _write_recording(folder: Path, impact: Impact, label: Label) -> list[str] | None:
    """Its row in the index. None if it was erased or forgotten while the export ran."""
    samples = Impact.objects.filter(pk=impact.pk).values_list("samples", flat=True).first()
    if not samples:
        return None
    patient_id = (impact.track and impact.track.patient_id) or impact.patient_id
    access_log.record(None, access_log.Action.EXPORTED, [patient_id], "mas export_motion")
    subject = _pseudonym(patient_id or f"device {impact.device_id} {impact.sent_as}")
    path = f"{subject}/{_pseudonym(f'impact {impact.pk}')}.csv"
    rows = [[round(t - samples[0][0], 3), *axes] for t, *axes in samples]
    _write_table(folder / path, ["t", "ax", "ay", "az"], rows)
    return [path, DATASET, subject, impact.worn, str(int(label.is_fall)), label.outcome, label.by]


def _pseudonym(identity: object) -> str:
    """The same in every export, so that one person is never both trained on and tested on."""
    # The letter keeps a spreadsheet from reading it as a number.
    return "m" + salted_hmac(PSEUDONYM_SALT, str(identity), algorithm="sha256").hexdigest()[:15]


def _write_table(path: Path, header: list[str], rows: list[list[str]]) -> None:
    path.parent.mkdir(exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])
