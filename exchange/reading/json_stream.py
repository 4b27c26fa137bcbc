"""JSON of any size, one record at a time."""

import json
import re
from collections.abc import Iterator
from typing import Any, TextIO

from django.utils.translation import gettext as _

from exchange.limits import LARGEST_RECORD, MB
from exchange.report import FileRefused

SPACE = re.compile(r"[\s\ufeff]*")
LISTS = {"entry", "results"}
PAGING = ("link", "total", "next")
MOST_MEMBERS = 100


class JsonStream:
    """Yields each top-level value, but for a list its items, and so for a Bundle too long to hold.

    Python's parser wants a whole document. This walks the outermost level itself, and gives that
    parser one item at a time from a window on the file.
    """

    def __init__(self, text: TextIO) -> None:
        self._text = text
        # Numbers stay as they were written: they are record numbers, not quantities.
        self._decoder = json.JSONDecoder(strict=False, parse_int=str, parse_float=str)
        self._window, self._at, self._lines_passed, self._has_all = "", 0, 0, False

    def __iter__(self) -> Iterator[Any]:
        while first := self._peek():
            if first == "[":
                yield from self._items()
                continue
            try:
                value = self._value()
            except FileRefused:
                if first != "{":
                    raise
                yield from self._items_of_long_object()
            else:
                yield value

    def _items(self) -> Iterator[Any]:
        self._take("[")
        while self._peek() != "]":
            yield self._value()
            if self._peek() != "]":
                self._take(",")
        self._take("]")

    def _items_of_long_object(self) -> Iterator[Any]:
        self._take("{")
        has_list, paging = False, {}
        for _member in range(MOST_MEMBERS):
            name = self._value()
            self._take(":")
            if isinstance(name, str) and name in LISTS and self._peek() == "[":
                has_list = True
                yield from self._items()
            elif name in PAGING:
                paging[name] = self._value()
            else:
                self._value()
            if self._peek() != ",":
                break
            self._take(",")
        self._take("}")
        if not has_list:
            raise self._too_long()
        if paging:
            yield {"resourceType": "Bundle", **paging}

    def _value(self) -> Any:
        self._peek()
        try:
            value, self._at = self._decoder.raw_decode(self._window, self._at)
        except RecursionError:
            message = _("The JSON on line %(line)s is nested too deeply.")
            raise FileRefused(message % {"line": self._line()}) from None
        except json.JSONDecodeError as error:
            runs_on = error.pos > len(self._window) - 10 or error.msg.startswith("Unterminated")
            if runs_on and not self._has_all:
                raise self._too_long() from None
            raise self._invalid(self._lines_passed + error.lineno, error.msg) from None
        return value

    def _take(self, sign: str) -> None:
        if self._peek() != sign:
            raise self._invalid(self._line(), f"Expecting {sign!r}")
        self._at += 1

    def _peek(self) -> str:
        """The next sign, with room for a whole record after it."""
        while True:
            self._at = SPACE.match(self._window, self._at).end()  # type: ignore[union-attr]
            if self._has_all or len(self._window) - self._at >= LARGEST_RECORD:
                return self._window[self._at : self._at + 1]
            more = self._text.read(MB)
            self._lines_passed += self._window.count("\n", 0, self._at)
            self._window, self._at, self._has_all = self._window[self._at :] + more, 0, not more

    def _line(self) -> int:
        return self._lines_passed + self._window.count("\n", 0, self._at) + 1

    def _invalid(self, line: int, cause: str) -> FileRefused:
        cause = cause.removesuffix(" starting at").lower()
        message = _("The file is cut short or is not valid JSON on line %(line)s: %(cause)s.")
        return FileRefused(message % {"line": line, "cause": cause})

    def _too_long(self) -> FileRefused:
        message = _("The record on line %(line)s is longer than %(most)s MB.")
        return FileRefused(message % {"line": self._line(), "most": LARGEST_RECORD // MB})
