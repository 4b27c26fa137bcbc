"""Finds falls in motion-sensor samples. It runs on NumPy alone, without Django."""

from detection.activity import ACTIVITIES, current_activity
from detection.detectors import DEFAULT_DETECTOR, DETECTOR_NAMES, expected, get_detector
from detection.detectors.base import SECONDS_AFTER, SECONDS_BEFORE, Detector, Fall
from detection.detectors.khan import camera_confirms
from detection.posture import DIRECTIONS
from detection.recording import MINIMUM_RATE, G, Recording, UnusableRecording
from detection.wearing import SENSITIVITIES, WORN, Expected

__all__ = [
    "ACTIVITIES",
    "DEFAULT_DETECTOR",
    "DETECTOR_NAMES",
    "DIRECTIONS",
    "MINIMUM_RATE",
    "SECONDS_AFTER",
    "SECONDS_BEFORE",
    "SENSITIVITIES",
    "WORN",
    "Detector",
    "Expected",
    "Fall",
    "G",
    "Recording",
    "UnusableRecording",
    "camera_confirms",
    "current_activity",
    "expected",
    "get_detector",
]
