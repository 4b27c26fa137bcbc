"""The processes that `mas serve` runs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Child:
    name: str
    command: str
    """What follows `python -m`."""
    is_wanted: bool = True
    is_essential: bool = False
    """`mas serve` ends when such a child does. Any other is started again."""


def children(*, with_worker: bool) -> list[Child]:
    listed = [
        Child("web server", "gunicorn --config python:server.gunicorn_config", is_essential=True),
        Child("background worker", "mas worker", is_wanted=with_worker),
    ]
    return [child for child in listed if child.is_wanted]
