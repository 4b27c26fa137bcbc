"""Finds falls in motion-sensor samples. It runs on NumPy alone, without Django."""

from detection.detectors.base import (
    SECONDS_AFTER,
    SECONDS_BEFORE,
    SENSITIVITIES,
    WORN,
    Detector,
    Expected,
    Fall,
)
from detection.detectors.khan import camera_confirms
from detection.detectors.registry import DEFAULT_DETECTOR, DETECTOR_NAMES, expected, get_detector
from detection.posture import ACTIVITIES, DIRECTIONS, current_activity
from detection.recording import MINIMUM_RATE, G, Recording, UnusableRecording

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
