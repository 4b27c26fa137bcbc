"""Plain SQL for the few statements that every message from a device or a feed runs.

The ORM takes several times longer to build these than the database takes to run them. Each is
made once, from the model's own fields, and is the same on SQLite and PostgreSQL.
"""

from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cache
from typing import Any, TypeVar

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import Field, Model

M = TypeVar("M", bound=Model)


def run(statement: str, parameters: Sequence[Any]) -> list[tuple[Any, ...]]:
    """The statement's rows."""
    with connections[DEFAULT_DB_ALIAS].cursor() as cursor:
        cursor.execute(statement, parameters)
        return cursor.fetchall() if cursor.description else []


def insert_unless_taken(row: Model) -> bool:
    """Store a new row. False, with nothing stored, if a unique constraint is in the way."""
    fields = _fields(type(row))[1:]
    stored = run(_insert(type(row)), _values(row, fields))
    if stored:
        row.pk, row._state.adding, row._state.db = stored[0][0], False, DEFAULT_DB_ALIAS
    return bool(stored)


def update(row: Model, names: Sequence[str]) -> None:
    statement, fields = _update(type(row), tuple(names))
    run(statement, [*_values(row, fields), row.pk])


def select(model: type[M], where: str, parameters: Sequence[Any], *, lock: bool = False) -> list[M]:
    """`lock` is as `select_for_update(no_key=True)`."""
    can_lock = connections[DEFAULT_DB_ALIAS].vendor == "postgresql"
    statement = f"{_select(model)} WHERE {where}{' FOR NO KEY UPDATE' if lock and can_lock else ''}"
    return [_from_values(model, values) for values in run(statement, parameters)]


def find_with(model: type[M], related: str, where: str, parameters: Sequence[Any]) -> M | None:
    """As `select_related(related)` would. In `where`, the model's table is called `own`."""
    statement, other = _select_with(model, related)
    for values in run(f"{statement} WHERE {where}", parameters):
        split = len(_fields(model))
        found = _from_values(model, values[:split])
        if values[split] is not None:
            setattr(found, related, _from_values(other, values[split:]))
        return found
    return None


@cache
def _select(model: type[Model]) -> str:
    columns = ", ".join(f'"{field.column}"' for field in _fields(model))
    return f"SELECT {columns} FROM {model._meta.db_table}"


@cache
def _select_with(model: type[Model], related: str) -> tuple[str, type[Model]]:
    key: Any = model._meta.get_field(related)
    other = key.related_model
    tables = {"own": model, "other": other}
    columns = ", ".join(f'{t}."{f.column}"' for t, each in tables.items() for f in _fields(each))
    join = f'LEFT JOIN {other._meta.db_table} other ON other.id = own."{key.column}"'
    return f"SELECT {columns} FROM {model._meta.db_table} own {join}", other


def _from_values(model: type[M], values: Sequence[Any]) -> M:
    connection, fields = connections[DEFAULT_DB_ALIAS], _fields(model)
    loaded = []
    for field, value in zip(fields, values, strict=True):
        if hasattr(field, "from_db_value"):
            value = field.from_db_value(value, None, connection)
        elif isinstance(value, datetime) and value.tzinfo is None:
            # As SQLite stores it.
            value = value.replace(tzinfo=UTC)
        loaded.append(value)
    return model.from_db(DEFAULT_DB_ALIAS, [field.attname for field in fields], loaded)


@cache
def _fields(model: type[Model]) -> Sequence[Field[Any, Any]]:
    """The id comes first."""
    return [
        f
        for f in model._meta.get_fields()
        if isinstance(f, Field) and f.concrete and not f.many_to_many
    ]


@cache
def _insert(model: type[Model]) -> str:
    names = [f'"{field.column}"' for field in _fields(model)[1:]]
    return (
        f"INSERT INTO {model._meta.db_table} ({', '.join(names)}) "
        f"VALUES ({', '.join(['%s'] * len(names))}) ON CONFLICT DO NOTHING RETURNING id"
    )


@cache
def _update(model: type[Model], names: tuple[str, ...]) -> tuple[str, list[Field[Any, Any]]]:
    fields = [field for field in _fields(model) if field.name in names]
    assignments = ", ".join(f'"{field.column}" = %s' for field in fields)
    return f"UPDATE {model._meta.db_table} SET {assignments} WHERE id = %s", fields


def _values(row: Model, fields: Sequence[Field[Any, Any]]) -> list[Any]:
    connection = connections[DEFAULT_DB_ALIAS]
    return [
        None if value is None else field.get_db_prep_save(value, connection)
        for field in fields
        for value in [getattr(row, field.attname)]
    ]
