"""The three things that can speak for a fall in a stream."""

from collections.abc import Iterator

from detection import DETECTOR_NAMES, SECONDS_AFTER, Recording, camera_confirms, get_detector
from monitoring import impacts
from monitoring.impacts import Finding
from patients.models import Device

CAMERA = "khan"
CAMERA_SECONDS = 2.0

LAST_BLOW = "last-blow"
# A detector needs this much after a blow to see whether the wearer has turned.
LAST_BLOW_SECONDS = 0.6
LAST_BLOW_G = 2.5
# The seconds before it must be quieter than this, or it is only one more running step.
CALM_G = 2.0
CALM_SECONDS = (6.0, 1.0)


def findings(device: Device, recording: Recording, votes: list[float]) -> Iterator[Finding]:
    yield from impacts.find_falls(device, recording, include_unsure=False)
    for vote in votes:
        near = recording.between(vote - CAMERA_SECONDS, vote + CAMERA_SECONDS)
        if len(near.t) and camera_confirms(recording, vote - recording.start):
            yield Finding(_hardest(near), CAMERA)
    yield from _last_blow(recording)


def seconds_after(detector: str) -> float:
    """How much must follow a moment before the verdict on it is final."""
    return get_detector(detector).seconds_after if detector in DETECTOR_NAMES else SECONDS_AFTER


def _last_blow(recording: Recording) -> Iterator[Finding]:
    """A hard blow with nothing after it. It stands only if the stream has ended there."""
    last = recording.between(recording.end - LAST_BLOW_SECONDS, recording.end)
    if last.g_force.max() >= LAST_BLOW_G:
        blow = _hardest(last)
        before = recording.between(blow - CALM_SECONDS[0], blow - CALM_SECONDS[1])
        if len(before.t) and before.g_force.max() < CALM_G:
            yield Finding(blow, LAST_BLOW, sure=False)


def _hardest(recording: Recording) -> float:
    return float(recording.t[recording.g_force.argmax()])
