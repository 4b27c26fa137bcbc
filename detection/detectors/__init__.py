"""The detectors by name. Each is imported, and its model read, when it is first asked for."""

from functools import cache
from importlib import import_module

from detection.detectors.base import Detector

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
def get_detector(name: str = DEFAULT_DETECTOR) -> Detector:
    """The detector with its shipped model. It keeps no state, so threads may share it."""
    return detector_class(name)()


def detector_class(name: str) -> type[Detector]:
    if name not in _CLASSES:
        raise ValueError(f"There is no detector {name!r}. Choose from {', '.join(_CLASSES)}.")
    module, detector = _CLASSES[name]
    return getattr(import_module(f"{__name__}.{module}"), detector)
