"""A released way to find a row. MAS itself asks the ORM directly."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from django.db.models import BooleanField, Model, QuerySet
from django.db.models.expressions import RawSQL

M = TypeVar("M", bound=Model)


class Lookup(Generic[M]):
    """Finds one row by a condition in SQL, with whatever `rows` has in `select_related`."""

    def __init__(self, rows: Callable[[], QuerySet[M]], where: str) -> None:
        self._rows, self._where = rows, where

    def __call__(self, *parameters: Any) -> M | None:
        return self._rows().filter(RawSQL(self._where, parameters, BooleanField())).first()
