"""Work on rows that someone else may have locked, between one page and the next."""

from collections.abc import Callable, Iterable

from database.set_aside import is_set_aside, set_aside


def work_on_each(what: str, ids: Iterable[int], work: Callable[[int], object]) -> None:
    """Stops at the first row that is set aside, so that pages wait for one lock at most."""
    for pk in ids:
        if not is_set_aside(what, pk):
            with set_aside(what, pk):
                work(pk)
            if is_set_aside(what, pk):
                return
