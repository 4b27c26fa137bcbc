"""Turns the blocks that files hold into sensors on a common clock, and joins sensors together."""

from collections.abc import Iterable, Iterator

import numpy as np

from detection.recording import LARGEST_TIME, Array, Recording, UnusableRecording
from detection.signals import interpolate

DAY = 86_400


def in_seconds(blocks: Iterable[Array], tick: float | None) -> Iterator[Array]:
    """The same blocks with their time in seconds, and a clock carried over midnight."""
    previous, days = None, 0
    for block in blocks:
        block = block[np.abs(block[:, 0]) <= LARGEST_TIME]
        if not len(block):
            continue
        tick = tick or _guess_tick(block[:, 0])
        t = block[:, 0] * tick
        steps = np.diff(t, prepend=t[0] if previous is None else previous)
        midnights = days + np.cumsum((steps < 3600 - DAY) & (t < 3600))
        block[:, 0], previous, days = t + midnights * DAY, t[-1], midnights[-1]
        yield block


def _guess_tick(times: Array) -> float:
    """Seconds in one unit of a time column: from today's epoch, or else from a sensor's pace."""
    for tick in (1.0, 1e-3, 1e-6, 1e-9):
        if 1e9 < times[0] * tick < 4e9 and np.ptp(times) * tick < 30 * DAY:
            return tick
    steps = np.diff(np.unique(times))
    step = np.median(steps) if len(steps) else 0
    return 1e-9 if step >= 5e5 else 1e-6 if step >= 500 else 1e-3 if step >= 2 else 1.0


def joined(leader: Iterable[Array], follower: Iterable[Array]) -> Iterator[Array]:
    """The leader's blocks with the follower's x, y and z added, read off at the leader's times."""
    following, held = iter(follower), np.empty((0, 4))
    for block in leader:
        t = block[:, 0]
        while not len(held) or held[-1, 0] < t.max():
            if (more := next(following, None)) is None:
                break
            held = Recording.from_table(np.vstack([held, more[:, :4]])).table()
        if not len(held):
            yield np.column_stack([block, np.full((len(block), 3), np.nan)])
            continue
        yield np.column_stack([block, interpolate(held[:, 0], held[:, 1:], t)])
        held = held[max(0, np.searchsorted(held[:, 0], t.max()) - 1) :]


def in_order(blocks: Iterable[Array]) -> Iterator[Recording]:
    """Recordings that follow one another. Rows may stray from their place by up to a block."""
    held, sent_until = None, -np.inf
    for block in blocks:
        if block[:, 0].min() <= sent_until:
            raise UnusableRecording(
                f"The time jumps back to {block[:, 0].min():.3f} s after {sent_until:.3f} s. "
                "Sort the rows by time, or split the file into its recordings."
            )
        if held is not None:
            ready = held[:, 0] < block[:, 0].min()
            if len((part := Recording.from_table(held[ready])).t):
                sent_until = part.end
                yield part
            block = np.vstack([held[~ready], block])
        held = block
    if held is not None and len((part := Recording.from_table(held)).t):
        yield part
