"""Writing a backup of a database that is in use."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from django.db import DatabaseError, connection, transaction
from django.utils import timezone

from accounts.models import Access
from operations.backup import archive, schema
from operations.backup.archive import Refused
from operations.models import LastBackup

ROWS_AT_A_TIME = 500


def back_up(path: Path) -> int:
    """Returns the number of rows."""
    _check_destination(path)
    # A database that can no longer be written to needs its backup most of all.
    with suppress(DatabaseError):
        Access.objects.create(action=Access.Action.EXPORTED, where="mas backup")
    with _snapshot():
        migrations = schema.applied()
        if not migrations:
            raise Refused(
                f"The database {connection.settings_dict['NAME']} is not set up, so there is "
                "nothing to back up. Are MAS_DATA_DIR and DATABASE_URL the server's?"
            )
        if not schema.are_known(migrations):
            raise Refused("The database belongs to a newer release of MAS. Back it up with that.")
        with archive.writing(path) as write:
            header = {"format": archive.NAME, "version": archive.VERSION}
            write(header | {"created_at": timezone.now(), "migrations": sorted(migrations)})
            count = 0
            for line in _tables(migrations):
                write(line)
                count += isinstance(line, tuple)
            write({"rows": count})
    # The backup stands even if the database is read-only, or too old to have this table.
    with suppress(DatabaseError):
        LastBackup.objects.update_or_create(pk=1, defaults={"at": timezone.now()})
    return count


def _tables(migrations: schema.Migrations) -> Iterator[object]:
    for label, model in sorted(schema.models_at(migrations).items()):
        if label not in schema.TRANSIENT:
            fields = [field.attname for field in model._meta.local_concrete_fields]
            yield {"model": label, "fields": fields}
            rows = model._base_manager.order_by("pk").values_list(*fields)
            rest, key = rows, fields.index(model._meta.pk.attname)
            while batch := list(rest[:ROWS_AT_A_TIME]):
                yield from batch
                rest = rows.filter(pk__gt=batch[-1][key])


def _check_destination(path: Path) -> None:
    if not path.parent.is_dir():
        raise Refused(f"There is no folder {path.parent}.")
    if path.exists() and not path.is_file():
        raise Refused(f"{path} is not a file. Name the file to write.")
    if path.exists() and path.stat().st_size:
        # A slip of the hand must not replace, say, the database itself.
        with path.open("rb") as file:
            try:
                archive.read_header(file)
            except Refused:
                raise Refused(f"{path} is not an earlier backup, so it was left alone.") from None


@contextmanager
def _snapshot() -> Iterator[None]:
    """Every read inside sees one moment, and holds up no writer."""
    if connection.vendor == "postgresql":
        with transaction.atomic(durable=True), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield
        return
    # `atomic` would take SQLite's one write lock.
    with connection.cursor() as cursor:
        cursor.execute("BEGIN DEFERRED")
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")
