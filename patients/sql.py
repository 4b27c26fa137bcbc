"""Plain SQL for the few statements that every message from a device runs.

The ORM takes several times longer to build these than the database takes to run them. Each is
made once, from the model's own fields, and is the same on SQLite and PostgreSQL.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.backends.utils import CursorWrapper
from django.db.models import Field, Model

M = TypeVar("M", bound=Model)

_PREPARED: WeakKeyDictionary[Any, dict[str, str]] = WeakKeyDictionary()


def run(statement: str, parameters: Sequence[Any]) -> tuple[Any, ...] | None:
    """The statement's first row, if it has one."""
    connection = connections[DEFAULT_DB_ALIAS]
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            statement = _prepared(statement, cursor)
        cursor.execute(statement, parameters)
        return cursor.fetchone() if cursor.description else None


def insert_unless_taken(row: Model) -> bool:
    """Store a new row. False, with nothing stored, if a unique constraint is in the way."""
    fields = _fields(type(row))[1:]
    stored = run(_insert(type(row)), _values(row, fields))
    if stored:
        row.pk, row._state.adding, row._state.db = stored[0], False, DEFAULT_DB_ALIAS
    return stored is not None


def update(row: Model, names: Sequence[str]) -> None:
    fields = [field for field in _fields(type(row)) if field.name in names]
    assignments = ", ".join(f'"{field.column}" = %s' for field in fields)
    statement = f"UPDATE {row._meta.db_table} SET {assignments} WHERE id = %s"
    run(statement, [*_values(row, fields), row.pk])


@cache
def columns(model: type[Model]) -> str:
    """The list to SELECT for `load`."""
    return ", ".join(f'{model._meta.db_table}."{field.column}"' for field in _fields(model))


def load(model: type[M], values: list[Any]) -> M:
    """Make an instance from the first of the values, and take those off the list."""
    fields, connection = _fields(model), connections[DEFAULT_DB_ALIAS]
    own, values[:] = values[: len(fields)], values[len(fields) :]
    for position, convert, column in _converters(model):
        own[position] = convert(own[position], column, connection)
    return model.from_db(DEFAULT_DB_ALIAS, [field.attname for field in fields], own)


def _prepared(statement: str, cursor: CursorWrapper) -> str:
    """What to run instead, so that PostgreSQL plans the statement only once a connection."""
    known = _PREPARED.setdefault(cursor.connection, {})
    if statement not in known:
        name, parts = f"mas_{len(known)}", statement.split("%s")
        numbered = "".join(f"{part}${number}" for number, part in enumerate(parts[:-1], 1))
        # Past Django's wrapper, so that a count of queries is the same on every connection.
        with cursor.db.wrap_database_errors:
            cursor.cursor.execute(f"PREPARE {name} AS {numbered}{parts[-1]}")
        known[statement] = f"EXECUTE {name}({', '.join(['%s'] * (len(parts) - 1))})"
    return known[statement]


@cache
def _fields(model: type[Model]) -> Sequence[Field[Any, Any]]:
    """The id comes first."""
    return model._meta.concrete_fields


@cache
def _insert(model: type[Model]) -> str:
    names = [f'"{field.column}"' for field in _fields(model)[1:]]
    return (
        f"INSERT INTO {model._meta.db_table} ({', '.join(names)}) "
        f"VALUES ({', '.join(['%s'] * len(names))}) ON CONFLICT DO NOTHING RETURNING id"
    )


@cache
def _converters(model: type[Model]) -> list[tuple[int, Callable[..., Any], Any]]:
    connection = connections[DEFAULT_DB_ALIAS]
    return [
        (position, convert, column)
        for position, column in enumerate(field.cached_col for field in _fields(model))
        for convert in connection.ops.get_db_converters(column)
        + column.get_db_converters(connection)
    ]


def _values(row: Model, fields: Sequence[Field[Any, Any]]) -> list[Any]:
    connection = connections[DEFAULT_DB_ALIAS]
    return [
        None if value is None else field.get_db_prep_save(value, connection)
        for field in fields
        for value in [getattr(row, field.attname)]
    ]
