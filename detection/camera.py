"""Khan's third voter: a worn camera's picture changes abruptly in a fall."""

import re
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import numpy as np
from PIL import Image

from detection.detectors.khan import CAMERA_SECONDS
from detection.recording import Array, UnusableRecording

FALL_DIFFERENCE = 0.07
COMPARED_SIZE = (160, 120)
PICTURES = {".bmp", ".gif", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"}


def read_camera(folder: Path) -> Callable[[float], bool]:
    """The camera's vote at any second of the recording, from a folder of its frames.

    Frames named by their second, like 5.20.png, vote at that time. Any others are one clip of the
    event, as the paper's camera films only when jolted, and give one vote for the whole recording.
    """
    # macOS leaves a hidden ._5.20.png beside each file that it copies to a memory card.
    frames = [f for f in folder.iterdir() if f.suffix.lower() in PICTURES and f.name[0] != "."]
    if len(frames) < 2:
        raise UnusableRecording(f"{folder} must hold two or more frames, such as PNG or JPEG.")
    numbered = all(re.fullmatch(r"\d+(\.\d+)?", frame.stem) for frame in frames)
    timed = numbered and any("." in frame.stem for frame in frames)
    frames.sort(key=(lambda frame: float(frame.stem)) if timed else _in_natural_order)
    differences = (np.abs(new - old).mean() for old, new in pairwise(map(_brightness, frames)))
    abrupt = [
        f for f, change in zip(frames[1:], differences, strict=True) if change > FALL_DIFFERENCE
    ]
    if not timed:
        return lambda moment: bool(abrupt)
    times = np.array([float(frame.stem) for frame in abrupt])
    return lambda moment: bool((np.abs(times - moment) <= CAMERA_SECONDS).any())


def _in_natural_order(frame: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), frame.name)


def _brightness(frame: Path) -> Array:
    try:
        with Image.open(frame) as picture:
            # Pillow would clip 16-bit grey to white, not scale it.
            mode, white = ("F", 65535) if picture.mode.startswith("I") else ("L", 255)
            return np.asarray(picture.convert(mode).resize(COMPARED_SIZE), dtype=float) / white
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise UnusableRecording(f"{frame} is not a picture that can be read.") from None
