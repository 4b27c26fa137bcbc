"""A query that is built once and run many times."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Generic, TypeVar

from django.db import DEFAULT_DB_ALIAS
from django.db.models import Model, QuerySet
from django.db.models.query import get_related_populators  # type: ignore[attr-defined]

from database import sql

M = TypeVar("M", bound=Model)


class Lookup(Generic[M]):
    """Finds one row by a condition in SQL, with whatever `rows` has in `select_related`."""

    def __init__(self, rows: Callable[[], QuerySet[M]], where: str) -> None:
        self._rows, self._where = rows, where

    def __call__(self, *parameters: Any) -> M | None:
        statement, load = self._compiled
        return next(map(load, sql.run(statement, parameters)), None)

    @cached_property
    def _compiled(self) -> tuple[str, Callable[[Sequence[Any]], M]]:
        """What Django's ModelIterable works out anew for every query."""
        rows = self._rows()
        compiler: Any = rows.query.get_compiler(DEFAULT_DB_ALIAS)
        select, _ = compiler.as_sql()
        converters = compiler.get_converters([column for column, *_ in compiler.select])
        related = get_related_populators(compiler.klass_info, compiler.select, DEFAULT_DB_ALIAS)
        names = [field.attname for field in rows.model._meta.concrete_fields]

        def load(row: Sequence[Any]) -> M:
            (values,) = compiler.apply_converters([row], converters)
            found = rows.model.from_db(DEFAULT_DB_ALIAS, names, values[: len(names)])
            for populator in related:
                populator.populate(values, found)
            return found

        return f"{select} WHERE {self._where}", load
