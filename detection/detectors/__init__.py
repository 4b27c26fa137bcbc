"""The detectors by name. Each is imported, and its model read, when it is first asked for."""

from functools import cache
from importlib import import_module

from detection.detectors.base import Detector

DEFAULT_DETECTOR = "mas"
_CLASSES = {
    "mas": ("mas", "Mas"),
}
DETECTOR_NAMES = (
    "mas",
    "irwan",
    "irwan-tuned",
    "jeon",
    "viet",
    "vo-threshold",
    "vo-threshold-gyro",
    "vo-cnn",
    "khan",
)


@cache
def get_detector(name: str = DEFAULT_DETECTOR) -> Detector:
    """The detector with its shipped model. It keeps no state, so threads may share it."""
    if name not in _CLASSES:
        raise ValueError(f"There is no detector {name!r}. Choose from {', '.join(_CLASSES)}.")
    module, detector = _CLASSES[name]
    return getattr(import_module(f"{__name__}.{module}"), detector)()
