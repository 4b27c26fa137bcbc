from typing import Any

from patients.wards import WardSpelling
from tracks.models import Track


def follow(renamed: dict[str, str], **signal: Any) -> None:
    """Receives `wards_changed`. The history must stay with its ward if the old name is dropped."""
    for name in set(renamed.values()):
        keys = [key for key in renamed if renamed[key] == name]
        old = WardSpelling.objects.filter(key__in=keys).exclude(text=name).values("text")
        Track.objects.filter(ward__in=old).update(ward=name)
