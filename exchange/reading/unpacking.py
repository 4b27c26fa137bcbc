"""Unpacking a workbook within bounds, because a small zip can unpack to gigabytes."""

import re
from collections.abc import Callable, Iterator
from typing import IO, NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser
from zipfile import ZipFile

from django.utils.translation import gettext as _

from exchange.limits import LARGEST_RECORD, LARGEST_UNPACKED, MB, MOST_ROWS
from exchange.report import FileRefused

BLOCK = MB // 16
LARGEST_HELD = 10 * MB + LARGEST_RECORD
MOST_PARTS = 1000
MOST_STRINGS = 10 * MOST_ROWS
MOST_ELEMENTS_HELD = 300_000
MERGED_RANGE = re.compile(rb"""mergeCell\s[^<>]{0,200}?ref\s*=\s*["']([A-Z]+\d+:[A-Z]+\d+)["']""")


class Survey(NamedTuple):
    """What must be known of a part before it is parsed."""

    rows: int
    """Roughly."""
    merged: list[str]
    """As in "A2:A4". A sheet lists them after its rows."""


def check_size(file: IO[bytes], keep_alive: Callable[[], None]) -> int:
    """Refuse a workbook that unpacks to too much. Returns the rows of its longest sheet."""
    with ZipFile(file) as archive:
        check_parts(archive)
        sheets = (name for name in archive.namelist() if "worksheets/" in name)
        return max((Part(archive, name, keep_alive).survey.rows for name in sheets), default=0)


def check_parts(archive: ZipFile) -> None:
    parts = archive.infolist()
    # zipfile unpacks no more than the size that a part declares.
    if len(parts) > MOST_PARTS or sum(part.file_size for part in parts) > LARGEST_UNPACKED:
        message = _("The workbook unpacks to more than %(most)s MB. Split it, or save it as CSV.")
        raise FileRefused(message % {"most": LARGEST_UNPACKED // MB})


def too_complex() -> FileRefused:
    return FileRefused(
        _("The workbook holds too much besides its patients. Save the sheet as CSV.")
    )


class Part:
    """One XML file in the zip."""

    def __init__(self, archive: ZipFile, name: str, keep_alive: Callable[[], None]) -> None:
        self._archive, self._name, self._keep_alive = archive, name, keep_alive
        self.survey = self._survey()

    def whole(self, path: str = "*") -> list[Element]:
        """The elements at this path from the root. For the small parts that describe the rest."""
        (root,) = self.children(".")
        return root.findall(path)

    def children(self, parent: str) -> Iterator[Element]:
        """Those of the first element at this path, where "*" is the root. Few are held at once."""
        builder = TreeBuilder()
        # Under an element of our own, the tree can be seen while it grows.
        document = builder.start("document", {})
        parser, size, elements = XMLParser(target=builder), 0, 0
        for block in self._blocks():
            parser.feed(block)
            size, elements = size + len(block), elements + block.count(b"<") - block.count(b"</")
            if size > LARGEST_HELD or elements > MOST_ELEMENTS_HELD:
                raise too_complex()
            # The last may be unfinished.
            if (found := document.find(parent)) is not None and (finished := found[:-1]):
                del found[:-1]
                size = elements = 0
                yield from finished
        builder.end("document")
        parser.close()
        if (found := document.find(parent)) is not None:
            yield from found

    def _survey(self) -> Survey:
        """Searching the bytes takes a twentieth of the time that parsing them would."""
        rows, merged, unfinished = 0, [], b""
        for block in self._blocks():
            # Without its zeros, markup in UTF-16 is as in UTF-8.
            text = unfinished + block.replace(b"\0", b"")
            text, _sign, unfinished = text.rpartition(b">")
            rows += text.count(b"row>")
            merged += MERGED_RANGE.findall(text)
            # A DOCTYPE can define entities, which expand without limit.
            is_too_much = len(merged) > MOST_ELEMENTS_HELD or len(unfinished) > LARGEST_HELD
            if is_too_much or b"<!DOCTYPE" in text:
                raise too_complex()
        return Survey(rows, [each.decode() for each in merged])

    def _blocks(self) -> Iterator[bytes]:
        with self._archive.open(self._name) as content:
            while block := content.read(BLOCK):
                yield block
                self._keep_alive()
