"""Temporary tables. They belong to one connection, so filling them holds nobody up."""

import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache, partial
from itertools import islice
from typing import Any

from django.db import Error as DatabaseError
from django.db import connection, models, transaction

VALUES_PER_STATEMENT = 900


def execute(sql: str, parameters: Sequence[Any] = ()) -> int:
    with connection.cursor() as cursor:
        cursor.execute(sql, parameters)
        return int(cursor.rowcount)


def reserve_ids(model: type[models.Model], count: int) -> list[int]:
    """Ids that nobody else will be given, so that rows can refer to rows not yet written."""
    if not count:
        return []
    table = model._meta.db_table
    with transaction.atomic(), connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(
                "SELECT nextval(pg_get_serial_sequence(%s, 'id')) FROM generate_series(1, %s)",
                [table, count],
            )
            return [pk for (pk,) in cursor.fetchall()]
        cursor.execute("SELECT seq FROM sqlite_sequence WHERE name = %s", [table])
        (last,) = cursor.fetchone() or (0,)
        cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [table])
        cursor.execute("INSERT INTO sqlite_sequence VALUES (%s, %s)", [table, last + count])
        return list(range(last + 1, last + count + 1))


class Staged:
    """Rows on their way into, or out of, a model's table."""

    def __init__(self, name: str, model: type[models.Model], fields: Sequence[str]) -> None:
        by_name = {field.attname: field for field in model._meta.concrete_fields}
        self.fields = [by_name[field] for field in fields]
        self._columns = [connection.ops.quote_name(str(field.column)) for field in self.fields]
        self._list = ", ".join(self._columns)
        self._table, self._target = f"staged_{name}", model._meta.db_table
        self.count, self._exists = 0, False

    def _create(self) -> None:
        self._exists = True
        self.drop()
        execute(
            f"CREATE TEMPORARY TABLE {self._table} AS "
            f"SELECT {self._list} FROM {self._target} WHERE 1 = 0"
        )

    def drop(self) -> None:
        if self._exists:
            # If the connection has been lost, so has the table.
            with suppress(DatabaseError):
                execute(f"DROP TABLE IF EXISTS {self._table}")

    def add(self, rows: Iterable[Sequence[Any]]) -> None:
        if not (rows := list(rows)):
            return
        if not self._exists:
            self._create()
        if connection.vendor == "postgresql":
            self._add_as_json(rows)
        else:
            self._add_as_values(rows)
        self.count += len(rows)

    def _add_as_json(self, rows: Iterable[Sequence[Any]]) -> None:
        """Quoting and parsing each value in SQL would be a quarter of the whole import."""
        columns = [field.column for field in self.fields]
        records = [dict(zip(columns, row, strict=True)) for row in rows]
        execute(
            f"INSERT INTO {self._table} "
            f"SELECT * FROM json_populate_recordset(NULL::{self._table}, %s)",
            [json.dumps(records, ensure_ascii=False, default=cache(str))],
        )

    def _add_as_values(self, rows: Iterable[Sequence[Any]]) -> None:
        database, remaining = transaction.get_connection(), iter(rows)
        # Cached, because most of an import's times are the same one.
        dates = {
            index: cache(partial(field.get_db_prep_save, connection=database))
            for index, field in enumerate(self.fields)
            if isinstance(field, models.DateField)
        }
        marks = f"({', '.join(['%s'] * len(self.fields))})"
        while batch := list(islice(remaining, VALUES_PER_STATEMENT // len(self.fields))):
            values = [value for row in batch for value in row]
            for index, prepare in dates.items():
                column = slice(index, None, len(self.fields))
                values[column] = map(prepare, values[column])
            execute(f"INSERT INTO {self._table} VALUES {', '.join([marks] * len(batch))}", values)

    def insert(self) -> None:
        if self.count:
            execute(
                f"INSERT INTO {self._target} ({self._list}) SELECT {self._list} FROM {self._table}"
            )

    def delete(self) -> None:
        """Delete the rows that have these values."""
        if self.count:
            execute(
                f"DELETE FROM {self._target} "
                f"WHERE ({self._list}) IN (SELECT {self._list} FROM {self._table})"
            )

    def update_if_same(self, version: str, new_version: Any) -> bool:
        """Overwrite rows by id. False if one's `version` is no longer the staged one."""
        if not self.count:
            return True
        (field,) = (field for field in self.fields if field.attname == version)
        copies = [f"{c} = staged.{c}" for c in self._columns if c.strip('"') not in {"id", version}]
        updated = execute(
            f"UPDATE {self._target} AS stored SET {', '.join(copies)}, {version} = %s "
            f"FROM {self._table} AS staged "
            f"WHERE stored.id = staged.id AND stored.{version} = staged.{version}",
            [field.get_db_prep_save(new_version, connection)],
        )
        return updated == self.count
