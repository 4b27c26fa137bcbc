"""Reads one sensor from Sensor Logger's JSON export, which is one long array of flat objects."""

import json
import re
from collections.abc import Iterator

import numpy as np

from detection.readers.text import Opener, open_text
from detection.recording import Array, UnusableRecording

BLOCK_CHARACTERS = 2_000_000
FIELDS = ("seconds_elapsed", "x", "y", "z")


def is_json(opener: Opener) -> bool:
    with open_text(opener) as text:
        return re.search(r"^\s*\[\s*[{\]]", text.read(400), re.MULTILINE) is not None


def json_blocks(opener: Opener, sensor: str) -> Iterator[Array]:
    """Rows of seconds, x, y and z."""
    named = re.compile(rf'"sensor"\s*:\s*"{sensor}"', re.IGNORECASE)
    with open_text(opener) as text:
        rest = ""
        while more := text.read(BLOCK_CHARACTERS):
            whole, _, rest = (rest + more).rpartition("}")
            objects = [
                whole[whole.rfind("{", 0, name.start()) : _end_of_object(whole, name.end())]
                for name in named.finditer(whole)
            ]
            if objects:
                yield _rows(objects, sensor)


def _end_of_object(text: str, inside: int) -> int:
    end = text.find("}", inside)
    return len(text) if end < 0 else end


def _rows(objects: list[str], sensor: str) -> Array:
    try:
        readings = json.loads("[" + "},".join(objects) + "}]")
        return np.array([[reading[field] for field in FIELDS] for reading in readings], dtype=float)
    except (ValueError, KeyError, TypeError):
        raise UnusableRecording(
            f"A reading of {sensor} lacks a number for one of {', '.join(FIELDS)}. "
            "Export the recording from Sensor Logger again."
        ) from None
