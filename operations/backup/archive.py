"""The file: gzipped lines of JSON.

First comes a header. Each table is then an object that names its fields, and a list for each row.
The last line counts the rows, and gzip's checksum covers it all.
"""

import gzip
import json
import zlib
from base64 import b64encode
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, time
from pathlib import Path
from typing import IO, Any

from django.core.serializers.json import DjangoJSONEncoder

from database.disk import synced_file

NAME, VERSION = "mas-backup", 1
UNPACKED_START = f'{{"format":"{NAME}"'.encode()
LONGEST_LINE = 64 * 2**20


class Refused(Exception):
    """A backup or a restore that was not made. Its text says why."""


class _Encoder(DjangoJSONEncoder):
    """Spells values as their fields' `to_python` reads them."""

    def default(self, value: Any) -> Any:
        if isinstance(value, date | time):
            # Django's own would cut them to milliseconds.
            return value.isoformat()
        if isinstance(value, bytes | memoryview):
            return b64encode(value).decode()
        return super().default(value)


@contextmanager
def writing(path: Path) -> Iterator[Callable[[object], object]]:
    """Gives a function that writes a line."""
    encode = _Encoder(separators=(",", ":")).encode
    # The quickest level, because the server is running on the same cores.
    with (
        synced_file(path) as file,
        gzip.open(file, "wt", compresslevel=1, encoding="ascii", newline="\n") as text,
    ):
        yield lambda line: text.write(encode(line) + "\n")


def lines(file: IO[bytes]) -> Iterator[Any]:
    """Every line from the start of the file, the header first."""
    file.seek(0)
    try:
        with gzip.open(file) as unpacked:
            while line := unpacked.readline(LONGEST_LINE):
                yield json.loads(line)
    except (gzip.BadGzipFile, EOFError, zlib.error, ValueError, RecursionError) as error:
        raise Refused("The file is damaged, or is not a MAS backup.") from error


def read_header(file: IO[bytes]) -> dict[str, Any]:
    header = next(lines(file), None)
    if not isinstance(header, dict) or header.get("format") != NAME:
        raise Refused("The file is not a MAS backup.")
    return header


def verify(file: IO[bytes]) -> dict[str, Any]:
    """Read the whole file, and return its header if all of it is there."""
    file.seek(0)
    if file.read(len(UNPACKED_START)) == UNPACKED_START:
        raise Refused("The backup has been unpacked. Restore the original, or gzip this one again.")
    header = read_header(file)
    version, migrations = header.get("version"), header.get("migrations")
    if isinstance(version, int) and version > VERSION:
        raise Refused(
            f"The backup has format version {version}, and this release of MAS "
            f"reads version {VERSION}. Restore it with a newer release."
        )
    if version != VERSION or not (isinstance(migrations, list) and all(map(_is_pair, migrations))):
        raise Refused("The backup is damaged: its header cannot be read.")
    rows, line = 0, None
    for number, line in enumerate(lines(file), 1):
        if not isinstance(line, list | dict):
            raise Refused(f"The backup is damaged: line {number} is neither a table nor a row.")
        rows += isinstance(line, list)
    if line != {"rows": rows}:
        raise Refused("The backup is damaged: part of it is missing.")
    return header


def _is_pair(names: object) -> bool:
    return isinstance(names, list) and [type(name) for name in names] == [str, str]
