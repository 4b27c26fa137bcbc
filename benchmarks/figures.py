"""A benchmark's figures, and comparing servers in rounds.

The servers take turns, so that a slow minute on the machine slows all of them alike.
"""

import asyncio
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from statistics import median
from typing import NamedTuple

from benchmarks.load import Request, per_second, send_all
from benchmarks.site import size

CONNECTIONS = 16
ROUNDS = size("ROUNDS", 5)


@dataclass(frozen=True)
class Figure:
    """One measurement and, if it has one, its target."""

    name: str
    value: float
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        digits = 0 if self.value >= 20 or self.value == int(self.value) else 2
        return (
            f"{self.name:<68}{self.value:>10,.{digits}f} {self.unit:<4}{self._verdict()}".rstrip()
        )

    def _verdict(self) -> str:
        if self.at_least is not None:
            return (
                f" {'met' if self.value >= self.at_least else 'MISSED'}: at least {self.at_least}"
            )
        if self.at_most is not None:
            return f" {'met' if self.value <= self.at_most else 'MISSED'}: at most {self.at_most}"
        return ""


class Round(NamedTuple):
    rate: float
    cpu_ms: float = 0
    """For one request, where that is measured."""


def sending(
    port: int,
    requests: Iterator[Request],
    *,
    each: int,
    status: int,
    cpu: Callable[[], float],
) -> Callable[[], Round]:
    def send_the_next() -> Round:
        before = cpu()
        replies = asyncio.run(send_all(port, islice(requests, each), CONNECTIONS))
        assert {reply.status for reply in replies} == {status}
        return Round(per_second(replies), 1000 * (cpu() - before) / each)

    return send_the_next


def compare(
    rounds: Mapping[str, Callable[[], Round]], targets: Mapping[tuple[str, str], float]
) -> Iterator[Figure]:
    """Medians. The first round warms everything up, and is not counted."""
    results = [{name: run() for name, run in rounds.items()} for _ in range(ROUNDS + 1)][1:]
    rate = {name: median(result[name].rate for result in results) for name in rounds}
    for name in rounds:
        yield Figure(name, rate[name], "/s")
        if cpu_ms := median(result[name].cpu_ms for result in results):
            yield Figure(f"{name}: CPU time for each, with the database's", cpu_ms, "ms")
    for (ours, theirs), target in targets.items():
        if theirs in rate:
            yield Figure(f"{ours}, over {theirs}", rate[ours] / rate[theirs], "x", at_least=target)
