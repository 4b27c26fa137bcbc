"""Puts blocks of samples in seconds and in order, and joins two sensors on one clock."""

from collections.abc import Iterable, Iterator

import numpy as np

from detection.recording import LARGEST_TIME, Array, Recording, UnusableRecording
from detection.signals import interpolate

DAY = 86_400
EPOCH_SECONDS = (1e9, 4e9)  # The years 2001 to 2096.
SHORTEST_STRETCH = 15  # Rows. Any fewer between two jumps of the clock have only strayed.


def in_seconds(blocks: Iterable[Array], tick: float | None) -> Iterator[Array]:
    """The rows that have a time and a reading, in seconds, with a clock carried over midnight."""
    previous, days = None, 0
    for block in blocks:
        block = block[(np.abs(block[:, :4]) <= LARGEST_TIME).all(axis=1)]
        if not len(block):
            continue
        tick = tick or _guess_tick(block[:, 0])
        if (previous or np.median(block[:, 0]) * tick) > EPOCH_SECONDS[0]:
            block = block[block[:, 0] != 0]  # The clock had no time to give.
            if not len(block):
                continue
        t = block[:, 0] * tick
        steps = np.diff(t, prepend=t[0] if previous is None else previous)
        midnights = days + np.cumsum((steps > -DAY) & (steps < 3600 - DAY) & (t < 3600))
        block[:, 0], previous, days = t + midnights * DAY, t[-1], midnights[-1]
        yield block


def _guess_tick(times: Array) -> float:
    """Seconds in one unit of a time column: from today's epoch, or else from a sensor's pace."""
    for tick in (1.0, 1e-3, 1e-6, 1e-9):
        if (
            EPOCH_SECONDS[0] < times[0] * tick < EPOCH_SECONDS[1]
            and np.ptp(times) * tick < 30 * DAY
        ):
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
            raise _jump_back(sent_until, block[:, 0].min())
        if held is not None:
            ready = held[:, 0] < block[:, 0].min()
            if len((part := Recording.from_table(held[ready])).t):
                sent_until = part.end
                yield part
            block = np.vstack([held[~ready], block])
        _refuse_overlap(block)
        held = block
    if held is not None and len((part := Recording.from_table(held)).t):
        yield part


def _refuse_overlap(block: Array) -> None:
    """A clock that starts again covers the same seconds twice, and sorting would blend the two.

    Batches that came late or twice are harmless: once sorted, they do not interleave.
    """
    t = block[:, 0]
    stretch = np.cumsum(np.diff(t, prepend=t[0]) < -1)
    if not stretch[-1]:
        return
    _, by_time = np.unique(block[:, :4], axis=0, return_index=True)
    order = stretch[by_time]
    order = order[np.bincount(stretch)[order] >= SHORTEST_STRETCH]
    changes = np.flatnonzero(np.diff(order))
    # Whole stretches take turns at most once in SHORTEST_STRETCH rows: look for twice as often.
    if len(crowded := changes[:-8][changes[8:] - changes[:-8] < 4 * SHORTEST_STRETCH]):
        row = np.searchsorted(stretch, order[crowded[0] : crowded[0] + 2].max())
        raise _jump_back(t[row - 1], t[row])


def _jump_back(left: float, landed: float) -> UnusableRecording:
    return UnusableRecording(
        f"The time jumps back to {landed:.3f} s after {left:.3f} s. "
        "Split the file into its recordings or, if it holds only one, sort the rows by time."
    )
