"""The detectors by name. Each is imported, and its model read, when it is first asked for."""

from functools import cache
from importlib import import_module
from pathlib import Path

from detection.detectors.base import Detector, Expected, check_choices
from detection.detectors.mas import Mas

DEFAULT_DETECTOR = "mas"
_CLASSES = {
    "mas": ("mas", "Mas"),
    "irwan": ("irwan", "Irwan"),
    "irwan-tuned": ("irwan", "IrwanTuned"),
    "jeon": ("jeon", "Jeon"),
    "viet": ("viet", "Viet"),
    "vo-threshold": ("vo", "VoThreshold"),
    "vo-threshold-gyro": ("vo", "VoThresholdGyro"),
    "vo-cnn": ("vo", "VoCnn"),
    "khan": ("khan", "Khan"),
}
DETECTOR_NAMES = tuple(_CLASSES)


@cache
def get_detector(
    name: str = DEFAULT_DETECTOR,
    *,
    worn: str = "trunk",
    sensitivity: str = "normal",
    model: Path | None = None,
) -> Detector:
    """A detector. It keeps no state, so threads may share it.

    `model` is a file that training wrote, in place of the shipped one. It is read once, and a bad
    one raises ValueError. The papers' detectors ignore all but `name`.
    """
    check_choices(worn, sensitivity)
    if name != DEFAULT_DETECTOR:
        return detector_class(name)()
    return Mas.from_file(model, worn, sensitivity)


def expected(worn: str, sensitivity: str, model: Path | None = None) -> Expected | None:
    """How `mas` did in training. None if there were too few recordings to measure it."""
    return get_detector(worn=worn, sensitivity=sensitivity, model=model).expected


def detector_class(name: str) -> type[Detector]:
    if name not in _CLASSES:
        raise ValueError(f"There is no detector {name!r}. Choose from {', '.join(_CLASSES)}.")
    module, detector = _CLASSES[name]
    return getattr(import_module(f"detection.detectors.{module}"), detector)
