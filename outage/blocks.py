"""Telling which parts of a large table have changed, without fetching it.

The database makes a checksum of each block of ids, from the fields that matter. So it shows a
change however that was made: by revoking, erasing, an import or plain SQL.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django.contrib.postgres.aggregates import StringAgg
from django.db import connection
from django.db.models import Aggregate, F, Func, QuerySet, TextField, Value
from django.db.models.functions import MD5, Cast, Coalesce

BLOCK = 1000
# So that no statement is long, however large the table.
BLOCKS_AT_A_TIME = 20
SEPARATOR = "\x1f"
TEXT: TextField[str, str] = TextField()

Row = tuple[Any, ...]


@dataclass(frozen=True)
class Blocks:
    rows: QuerySet[Any]
    fields: Sequence[str]

    def checksums(self) -> dict[int, str]:
        """By the number of each block that has rows."""
        found: dict[int, str] = {}
        ids, after = self.rows.order_by("pk").values_list("pk", flat=True), 0
        while first := ids.filter(pk__gte=after).first():
            after = (first // BLOCK + BLOCKS_AT_A_TIME) * BLOCK
            some = self.rows.filter(pk__gte=first, pk__lt=after).order_by()
            blocks = some.values(block=F("pk") / BLOCK).annotate(checksum=MD5(self._joined()))
            found.update(blocks.values_list("block", "checksum"))
        return found

    def read(self, number: int) -> tuple[str, list[Row]]:
        """A block's rows, each with its id first, and the checksum of these very rows."""
        block = self.rows.filter(pk__range=ids_of(number)).order_by("pk")
        rows = list(block.values_list("pk", *self.fields, self._text()))
        text = "".join(row[-1] for row in rows).encode()
        return hashlib.md5(text, usedforsecurity=False).hexdigest(), [row[:-1] for row in rows]

    def _text(self) -> Func:
        # Django's Concat nests too deeply for SQLite.
        if connection.vendor == "postgresql":
            values = (
                Coalesce(Cast(name, TEXT), Value(""), output_field=TEXT) for name in self.fields
            )
            return Func(Value(SEPARATOR), "pk", *values, function="CONCAT_WS", output_field=TEXT)
        return Func("pk", *self.fields, function="JSON_ARRAY", output_field=TEXT)

    def _joined(self) -> Aggregate:
        if connection.vendor == "postgresql":
            return StringAgg(self._text(), "", order_by="pk")
        # SQLite promises no order. Another than by id would only have the block read again.
        return Aggregate(self._text(), Value(""), function="GROUP_CONCAT", output_field=TEXT)


def ids_of(number: int) -> tuple[int, int]:
    """A block's first and last."""
    return number * BLOCK, (number + 1) * BLOCK - 1
