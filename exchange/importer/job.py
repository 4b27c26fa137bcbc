"""Importing patients: all of a file's rows, or none.

On SQLite, alerts wait behind whoever is writing. So the file is read, the changes are planned and
the new rows are laid out in temporary tables first, and the one transaction only copies them.
"""

from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import IO, Any

from django.utils.translation import gettext as _

from accounts.models import User
from exchange.columns.layout import ChosenFields, ColumnChoices
from exchange.formats.reader import read_rows
from exchange.importer.links import merge_all
from exchange.importer.plan import make_plan
from exchange.importer.writer import StalePlan, write
from exchange.models import RememberedLayout
from exchange.report import FileRefused, Progress, Report
from patients.wards import Ward
from web.integrations import file_importer

TRIES = 3


def import_patients(
    file: IO[bytes],
    *,
    by: User | None,
    dry_run: bool = False,
    date_order: str = "",
    encoding: str = "",
    columns: Mapping[str, str] | None = None,
    chosen: ChosenFields | None = None,
    census: bool = False,
    force: bool = False,
    accept_names: bool = False,
    progress: Progress = lambda stage, done: None,
    on_saved: Callable[[Report], None] = lambda report: None,
) -> Report:
    """Nothing is saved if the report refuses a row. `on_saved` runs in the import's transaction.

    `columns` gives fields by a column's heading or place, and `chosen` by layout.
    """

    def remember(report: Report) -> None:
        for layout in report.layouts:
            if layout["chosen"] is not None:
                RememberedLayout.objects.update_or_create(
                    {"fields": layout["chosen"]}, key=layout["key"]
                )
        on_saved(report)

    if of_messages := _import_as_messages(
        file,
        by=by,
        dry_run=dry_run,
        encoding=encoding,
        accept_names=accept_names,
        progress=progress,
        on_saved=on_saved,
        as_list=bool(columns or census),
    ):
        return of_messages

    as_read = Report()
    remembered = dict(RememberedLayout.objects.values_list("key", "fields"))
    try:
        rows = read_rows(
            file,
            as_read,
            progress,
            date_order=date_order,
            encoding=encoding,
            choices=ColumnChoices(columns or {}, chosen or {}, remembered),
            known_wards=[name for ward in Ward.objects.all() for name in ward.names],
        )
        for _try in range(TRIES):
            plan = make_plan(
                rows, deepcopy(as_read), progress,
                census=census, force=force, accept_names=accept_names, by=by,
            )  # fmt: skip
            if dry_run or plan.report.is_refused:
                return plan.report
            try:
                write(plan, by, progress, remember)
            except StalePlan:
                del plan
            else:
                merge_all(plan.merges, plan.report, by)
                return plan.report
        raise FileRefused(_("Someone else is changing these patients. Try again."))
    except FileRefused as refusal:
        refusal.layouts = as_read.layouts
        raise


def _import_as_messages(
    file: IO[bytes],
    *,
    as_list: bool,
    dry_run: bool,
    on_saved: Callable[[Report], None],
    **options: Any,
) -> Report | None:
    """A file of messages, such as HL7, is read and applied by its integration. None for others.

    `as_list` says that columns were chosen, or a census asked for.
    """
    if (import_file := file_importer(file)) is None:
        return None
    if as_list:
        raise FileRefused(
            _("The file holds messages. You cannot choose columns or use it as a census.")
        )
    report: Report = import_file(file, dry_run=dry_run, **options)
    if not (dry_run or report.is_refused):
        on_saved(report)
    return report
