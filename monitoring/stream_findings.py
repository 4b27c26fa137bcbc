"""The three things that can speak for a fall in a stream."""

from collections.abc import Iterator

from detection import SECONDS_AFTER, Recording, camera_confirms
from detection.detectors.khan import CAMERA_SECONDS
from monitoring import impacts
from monitoring.impacts import LAST_BLOW, Finding
from patients.models import Device

CAMERA = "khan"


def findings(device: Device, recording: Recording, votes: list[float]) -> Iterator[Finding]:
    yield from impacts.find_falls(device, recording, include_unsure=False)
    for vote in votes:
        near = recording.between(vote - CAMERA_SECONDS, vote + CAMERA_SECONDS)
        if len(near.t) and camera_confirms(recording, vote - recording.start):
            yield Finding(impacts.hardest(near), CAMERA)
    yield from impacts.last_blow(recording)


def seconds_after(device: Device, detector: str) -> float:
    """How much must follow a moment before the verdict on it is final."""
    if detector == LAST_BLOW:
        return device.detector().seconds_after
    known = impacts.detectors_of(device).get(detector)
    return known.seconds_after if known else SECONDS_AFTER
