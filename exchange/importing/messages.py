"""Files of a protocol's messages, which its integration reads and applies by itself."""

from collections.abc import Callable
from typing import IO, Any

from django.utils.translation import gettext as _

from exchange.report import FileRefused, Report
from web.integrations import file_importer


def import_as_messages(
    file: IO[bytes],
    *,
    as_list: bool,
    dry_run: bool,
    on_saved: Callable[[Report], None],
    **options: Any,
) -> Report | None:
    """None for any other file. `as_list` says that columns were chosen, or a census asked for."""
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
