"""Importing patients: all of a file's rows, or none.

On SQLite, alerts wait behind whoever is writing. So the file is read, the changes are planned and
the new rows are laid out in temporary tables first, and the one transaction only copies them.
"""

from collections.abc import Callable
from copy import deepcopy
from typing import IO

from accounts.models import User
from exchange.importing.planning import make_plan
from exchange.importing.writing import Overtaken, write
from exchange.reading import read_rows
from exchange.report import FileRefused, Progress, Report

TRIES = 3


def import_patients(
    file: IO[bytes],
    *,
    by: User | None,
    dry_run: bool = False,
    date_order: str = "",
    encoding: str = "",
    progress: Progress = lambda stage, done: None,
    on_saved: Callable[[Report], None] = lambda report: None,
) -> Report:
    """Nothing is saved if the report refuses a row. `on_saved` runs in the import's transaction."""
    as_read = Report()
    rows = read_rows(file, as_read, progress, date_order=date_order, encoding=encoding)
    for _ in range(TRIES):
        plan = make_plan(rows, deepcopy(as_read), progress)
        if dry_run or plan.report.is_refused:
            return plan.report
        try:
            write(plan, by, progress, on_saved)
        except Overtaken:
            del plan
        else:
            return plan.report
    raise FileRefused("These patients are being changed by someone else. Try again.")
