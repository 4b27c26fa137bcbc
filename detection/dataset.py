"""A folder of labelled recordings, listed in its index.csv."""

import csv
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from detection.posture import DIRECTIONS
from detection.readers.formats import open_text, opener_of

IS_FALL = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}
CODE_PAGES = ("cp1252", "mac-roman", "cp1250", "cp1251", "cp932", "cp949", "gb18030")
NEEDED = {"path", "is_fall"}
# A recording this long shows life going on. A shorter one is a clip, picked to look like a fall.
LONG_SECONDS = 60


class BadIndex(ValueError):
    """The folder's index.csv is missing or wrong. The message says how."""


@dataclass(frozen=True)
class Entry:
    path: Path
    dataset: str
    subject: str
    is_fall: bool
    direction: str = ""
    posture: str = ""
    placement: str = ""

    @property
    def worn(self) -> str:
        return "wrist" if re.search("wrist|watch", self.placement) else "trunk"

    @property
    def study(self) -> str:
        """Data sets such as umafall and umafall_wrist are of the same people."""
        return self.dataset.partition("_")[0]


def read_index(folder: Path) -> list[Entry]:
    index = folder / "index.csv"
    if not index.is_file():
        raise BadIndex(f"{folder} has no index.csv, with the columns path and is_fall.")
    with open_text(opener_of(index), CODE_PAGES) as text:
        lines = text.readlines()
    skipped, separator, header = _find_header(lines, index)
    reader = csv.reader(lines[skipped:], delimiter=separator, skipinitialspace=True)
    try:
        entries = [
            _entry(index, skipped + reader.line_num, dict(zip(header, cells, strict=False)))
            for cells in reader
            if any(cell.strip() for cell in cells) and _names(cells) != header
        ]
    except csv.Error as error:
        raise BadIndex(f"{index}, line {skipped + reader.line_num}: {error}.") from None
    if not entries:
        raise BadIndex(f"{index} lists no recordings.")
    return entries


def _find_header(lines: list[str], index: Path) -> tuple[int, str, list[str]]:
    for number, line in enumerate(lines, 1):
        for separator in ",;\t|":
            if set(header := _names(line.split(separator))) >= NEEDED:
                return number, separator, header
    raise BadIndex(f"{index} needs a header with the columns path and is_fall.")


def _names(cells: list[str]) -> list[str]:
    return ["_".join(cell.replace('"', "").replace("-", " ").lower().split()) for cell in cells]


def _entry(index: Path, line: int, cells: dict[str, str]) -> Entry:
    row = defaultdict(str, {name: cell.strip() for name, cell in cells.items()})
    relative = PurePosixPath(row["path"].replace("\\", "/"))
    if not row["path"] or not (index.parent / relative).exists():
        raise BadIndex(f"{index}, line {line}: there is no recording {row['path']!r}.")
    if (is_fall := IS_FALL.get(re.sub(r"[.,]0+$", "", row["is_fall"].lower()))) is None:
        raise BadIndex(f"{index}, line {line}: is_fall must be 0 or 1, not {row['is_fall']!r}.")
    direction = row["direction"].lower()
    return Entry(
        path=index.parent / relative,
        dataset=row["dataset"] or index.resolve().parent.name,
        subject=row["subject"] or relative.parent.name,
        is_fall=is_fall,
        direction=direction if direction in DIRECTIONS else "",
        posture=row["posture"].lower(),
        placement=row["placement"].lower(),
    )
