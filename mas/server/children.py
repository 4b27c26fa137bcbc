"""The processes that `mas serve` runs."""

import os
from contextlib import suppress
from dataclasses import dataclass

LIFELINE = "MAS_LIFELINE"


@dataclass(frozen=True)
class Child:
    name: str
    command: str
    """What follows `python -m`."""
    is_wanted: bool = True
    is_essential: bool = False
    """`mas serve` ends when such a child does. Any other is started again."""
    says_alive: bool = False
    """It calls `say_alive` every second or so, and is replaced when it stops doing that."""


def children(*, with_worker: bool) -> list[Child]:
    listed = [
        Child("web server", "gunicorn --config python:mas.server.gunicorn_config", is_essential=True),
        Child("background worker", "mas worker", is_wanted=with_worker, says_alive=True),
        _listener("hl7", "MAS_HL7_BIND"),
        _listener("dc09", "MAS_DC09_BIND"),
        _listener("mqtt", "MAS_MQTT_URL"),
    ]
    return [child for child in listed if child.is_wanted]


def _listener(key: str, setting: str) -> Child:
    is_set = bool(os.environ.get(setting, "").strip())
    return Child(f"{key} listener", f"mas listen {key}", is_wanted=is_set, says_alive=True)


def say_alive() -> None:
    """From a child. One that was not started by `mas serve` has nobody to tell."""
    if LIFELINE in os.environ:
        with suppress(OSError):
            os.write(int(os.environ[LIFELINE]), b".")
