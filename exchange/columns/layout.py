"""Which column fills which field: MAS's guess, and what people have chosen over it."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from hashlib import sha256

from django.utils.translation import gettext as _

from exchange.cells import NULLS, Record, clean, unmark, yes_or_no
from exchange.columns.fields import (
    ADDRESS_PARTS,
    FIELD_LABELS,
    FIELDS,
    LINES_OF,
    NAME_FIELDS,
    NAME_PARTS,
)
from exchange.columns.headings import UNLISTED, Vocabulary, vocabulary_for
from exchange.columns.owners import UNCLEAR, guess_fields
from exchange.report import ChoiceNeeded, FileRefused, Report, quote
from patients.changes import NOTE_FIELDS
from patients.notes import Note
from patients.placeholders import is_placeholder
from patients.text import fold, words
from patients.vocabulary.language import ASK

SAMPLES = 3
CHOSEN = -10 * UNLISTED
"""The rank of a column that someone chose."""
JOINED_BY = {
    **dict.fromkeys(["name", *NAME_PARTS, "ward", "bed"], " "),
    **dict.fromkeys([*ADDRESS_PARTS, "place_of_birth"], ", "),
    "other_phones": "\n",
}
UNSETTLED = {UNCLEAR, ASK}
# "Bandung, 14 Desember 1949", or with no comma, or the other way round.
PLACE_AND_DATE = [
    re.compile(r"(?P<place>\D+)[,/;]\s*(?P<date>\D*\d.*)"),
    re.compile(r"(?P<place>\D+?)[\s-]+(?P<date>\d.*)"),
    re.compile(r"(?P<date>\d.*\d)[\s,/;]+(?:[a-z]{2} )?(?P<place>\D+)"),
    re.compile(r"(?P<place>\D+)(?P<date>)"),
]
LINE_OF = {notes: line for line, notes in LINES_OF.items()}

ChosenFields = Mapping[str, Mapping[str, str]]
"""By a layout's key and then a column's place, as in "#3". An empty field leaves it out."""
# Every release's export has these, and no other system is likely to.
EXPORT_HEADINGS = frozenset({"id", "emergency_phone", "access_notes", "deleted_at", "created_at"})


@dataclass
class ColumnChoices:
    named: Mapping[str, str] = field(default_factory=dict)
    """Fields by a column's heading or place, for every sheet that has the column."""
    chosen: ChosenFields = field(default_factory=dict)
    remembered: ChosenFields = field(default_factory=dict)
    found: set[str] = field(default_factory=set)

    def check_fields(self) -> None:
        for name in self.named.values():
            if name and name not in FIELDS and name != "id":
                usual = ", ".join(sorted(f for f in FIELDS if not f.startswith("contact_")))
                message = _("There is no field %(field)s. Choose from %(fields)s, and so on.")
                fields = f"{usual}, contact_1_name, contact_1_relation, contact_1_phone"
                raise FileRefused(message % {"field": quote(name), "fields": fields})

    def check_all_found(self) -> None:
        if missing := [quote(column) for column in self.named if column not in self.found]:
            raise FileRefused(_("The file has no column %(name)s.") % {"name": ", ".join(missing)})

    def know(self, headings: Sequence[str]) -> int:
        """How strongly the choices say that these cells are the header."""
        if not (self.named or self.chosen or self.remembered):
            return 0
        key = layout_key(headings)
        if key in self.chosen or key in self.remembered:
            return len(headings)
        return len(set(map(_plain, headings)) & set(map(_plain, self.named)))

    def fields_for(self, headings: Sequence[str]) -> dict[str, str] | None:
        """None if nobody has looked at this layout."""
        key, named = layout_key(headings), {}
        for column, name in self.named.items():
            places = [
                f"#{n}" for n, each in enumerate(headings, 1) if _plain(each) == _plain(column)
            ]
            if not places and column.strip() in {f"#{n + 1}" for n in range(len(headings))}:
                places = [column.strip()]
            if len(places) > 1:
                message = _(
                    "Several columns are headed %(name)s. Name one by its place: %(places)s."
                )
                raise FileRefused(message % {"name": quote(column), "places": ", ".join(places)})
            if places:
                self.found.add(column)
                named[places[0]] = "source_id" if name == "id" else name
        earlier = self.chosen.get(key, self.remembered.get(key))
        return None if earlier is None and not named else {**(earlier or {}), **named}


def layout_key(headings: Iterable[str]) -> str:
    return sha256(ascii("\n".join(map(_plain, headings)).rstrip()).encode()).hexdigest()[:32]


def _plain(heading: str) -> str:
    return " ".join(heading.casefold().split())


class Layout:
    def __init__(
        self, headings: Sequence[str], choices: ColumnChoices, rows: Sequence[Sequence[str]] = ()
    ) -> None:
        self.headings, self.key = headings, layout_key(headings)
        self._vocabulary = vocabulary_for(headings)
        self.language = self._vocabulary.words
        self._guesses = guess_fields(headings, rows, self._vocabulary)
        self._choices = choices
        self._chosen = choices.fields_for(headings)
        self._is_remembered = self.key in choices.remembered and self.key not in choices.chosen
        self._guessed = self._assign({})
        by_index = {int(place[1:]) - 1: name for place, name in (self._chosen or {}).items()}
        self._by_index = {i: name for i, name in by_index.items() if i < len(headings)}
        self.fields = self._assign(self._by_index) if self._by_index else self._guessed

        self._columns: dict[str, list[int]] = defaultdict(list)
        for index in sorted(range(len(headings)), key=self._rank):
            if self.fields[index] not in {"", *UNSETTLED}:
                self._columns[self.fields[index]].append(index)
        self._lines = [
            (i, LINES_OF[name]) for i, name in enumerate(self.fields) if name in LINES_OF
        ]
        self.columns = {name: at[0] for name, at in self._columns.items() if name not in LINES_OF}
        self._several = {n: at for n, at in self._columns.items() if n in self.columns and at[1:]}
        self.labels = {name: self._label(index) for name, index in self.columns.items()}
        self._labelled = [
            index
            for index, name in enumerate(self.fields)
            if name in ADDRESS_PARTS and self._guesses[index].spelling in self._vocabulary.labelled
        ]
        born = self.columns.get("date_of_birth")
        self._has_birthplace = (
            born is not None and self._guesses[born].spelling in self._vocabulary.with_birthplace
        )
        self._is_export = EXPORT_HEADINGS.issubset(headings)

    def _label(self, index: int) -> str:
        return self.headings[index] or f"#{index + 1}"

    def _rank(self, index: int) -> int:
        guess = self._guesses[index]
        return guess.rank if self._by_index.get(index, guess.field) == guess.field else CHOSEN

    def _assign(self, chosen: Mapping[int, str]) -> list[str]:
        """A field for each column. Of rivals for one field, the chosen or best spelled wins."""
        fields = [chosen.get(index, each.field or "") for index, each in enumerate(self._guesses)]
        ranks = [each.rank for each in self._guesses]
        taken: dict[str, int] = {}
        for index in sorted(range(len(fields)), key=lambda i: (i not in chosen, ranks[i])):
            name = fields[index]
            first = taken.setdefault(name, index)
            if first == index or name in {"", *UNSETTLED, "other_phones", *LINES_OF}:
                continue
            if name == "phone":
                fields[index] = "other_phones"
            elif name in LINE_OF:
                fields[index] = LINE_OF[name]
                if index in chosen:
                    fields[first] = LINE_OF[name]
            elif index not in chosen and (first in chosen or not self._adds_to(name, index)):
                fields[index] = ""
        self._settle_names(fields, chosen)
        return fields

    def _adds_to(self, name: str, index: int) -> bool:
        """Whether a second column for this field holds more of it, and not the same again."""
        guess = self._guesses[index]
        if name.startswith("contact_"):
            return name.endswith("phone") or guess.rank < 0
        is_labelled = name in ADDRESS_PARTS and guess.spelling in self._vocabulary.labelled
        return name == "address_2" or is_labelled

    def _settle_names(self, fields: list[str], chosen: Mapping[int, str]) -> None:
        if "name" not in fields or (index := fields.index("name")) in chosen:
            return
        has_given, has_family = "given_name" in fields, "family_name" in fields
        if has_family and not has_given:
            # Beside "Surname", "Name" is the given name.
            fields[index] = "given_name"
        elif "given_name" in chosen.values() and not has_family:
            fields[index] = "family_name"
        elif has_family and not self._says_name(index):
            # "Resident" may hold yes or no.
            fields[index] = ""

    def _says_name(self, index: int) -> bool:
        return fold(self.language.spellings["name"].partition(",")[0]) in fold(self.headings[index])

    def show(self, report: Report, rows: Sequence[Sequence[str]], sheet: str = "") -> None:
        """Put the columns in the report, with some of their values."""
        for index, heading in enumerate(self.headings):
            if heading and not self.fields[index]:
                report.leave_unused(heading)
        if self._is_remembered:
            report.note(_("MAS used the columns that were chosen for an earlier file like this."))
        columns = [
            {
                "place": f"#{index + 1}",
                "heading": clean("heading", heading[:100]),
                "samples": _samples(row[index] for row in rows if index < len(row)),
                "guess": UNCLEAR if self._guessed[index] == ASK else self._guessed[index],
                "field": UNCLEAR if self.fields[index] == ASK else self.fields[index],
            }
            for index, heading in enumerate(self.headings)
        ]
        shown = [each for each in columns if each["heading"] or each["samples"]]
        chosen = self._chosen if any(self.headings) else None
        report.show_layout({"key": self.key, "sheet": sheet, "columns": shown, "chosen": chosen})

    def check(self, report: Report) -> None:
        """Raises `ChoiceNeeded` rather than put something on the wrong person, or drop most."""
        try:
            self._check(report)
        except ChoiceNeeded:
            # A mistyped choice is the likelier cause.
            self._choices.check_all_found()
            raise

    def _check(self, report: Report) -> None:
        if unclear := self._list(i for i, name in enumerate(self.fields) if name == UNCLEAR):
            message = _(
                "MAS cannot tell whose these columns are: %(columns)s. They come after another "
                "person's columns, so they may be that person's or the patient's."
            )
            raise ChoiceNeeded(message % {"columns": unclear}, "columns")
        if doubtful := self._list(i for i, name in enumerate(self.fields) if name == ASK):
            message = _("These columns can mean more than one thing: %(columns)s.")
            raise ChoiceNeeded(message % {"columns": doubtful}, "columns")
        for name, indexes in self._several.items():
            if name not in JOINED_BY and not name.startswith("contact_"):
                message = _("Only one column can be %(field)s, not %(columns)s.")
                values = {"field": FIELD_LABELS.get(name, name), "columns": self._list(indexes)}
                raise ChoiceNeeded(message % values, "columns")
        if self._chosen is None:
            self._check_is_understood(report)
            self._check_second_name(report)

    def _check_second_name(self, report: Report) -> None:
        """Nothing says whose the second "Name" is, and so nothing says that the first is right."""
        for name in NAME_FIELDS & self.columns.keys():
            first = self.columns[name]
            for index, heading in enumerate(self.headings):
                if _plain(heading) == _plain(self.headings[first]) and not self.fields[index]:
                    message = _(
                        "Several columns are headed %(name)s. MAS took #%(place)s as the "
                        "patient's. Check that this is right."
                    )
                    report.warn(message % {"name": quote(heading), "place": first + 1})

    def _check_is_understood(self, report: Report) -> None:
        named = [index for index, heading in enumerate(self.headings) if heading]
        unknown = [index for index in named if self._guesses[index].field is None]
        # A line of the notes is known by a piece of a word, which other languages share.
        if len(unknown) <= len(named) - len(unknown) - len(self._lines):
            return
        message = _("MAS does not know most of the columns: %(columns)s.")
        message %= {"columns": self._list(unknown)}
        if len(self.columns) < (3 if "date_of_birth" in self.columns else 4):
            raise ChoiceNeeded(message, "columns")
        report.warn(message)

    def _list(self, indexes: Iterable[int]) -> str:
        return ", ".join(f"{quote(self.headings[i])} (#{i + 1})" for i in list(indexes)[:20])

    @property
    def names_a_patient(self) -> bool:
        return bool(self.columns.keys() & {*NAME_FIELDS, "record_number"})

    def record(self, place: str, cells: Sequence[str], whole: int = 0, sheet: str = "") -> Record:
        if self._labelled:
            cells = self._with_labels(cells)
        values = {name: cells[index] for name, index in self.columns.items()}
        if self._has_birthplace:
            _split_birth(values)
        for name, indexes in self._several.items():
            self._join(name, [clean(name, cells[index]) for index in indexes], values)
        notes = [self._note(name, index, cells) for index, name in self._lines if cells[index]]
        for index, chosen in self._by_index.items():
            # "No" means nothing without its heading.
            if (
                chosen in NOTE_FIELDS
                and yes_or_no(values.get(chosen, ""), self.language) is not None
            ):
                notes.append(self._note(chosen, index, cells))
                del values[chosen]
        for name, index in self.columns.items():
            if (relation := self._guesses[index].relation) and name.endswith("_phone"):
                key = name.replace("_phone", "_relation")
                values[key] = values.get(key) or relation
        return Record(
            place, values, self.labels, whole, tuple(notes), sheet=sheet, language=self.language,
            layout=self.key, is_export=self._is_export and bool(values.get("created_at")),
        )  # fmt: skip

    def _with_labels(self, cells: Sequence[str]) -> list[str]:
        labelled = list(cells)
        for index in self._labelled:
            heading, text = clean("heading", self.headings[index]), clean("flat", cells[index])
            if not (is_placeholder("flat", text) or text in NULLS or words(heading) & words(text)):
                labelled[index] = f"{heading.rstrip(':')} {text}"
        return labelled

    def _note(self, name: str, index: int, cells: Sequence[str]) -> Note:
        heading = clean("heading", self._label(index)[:100]).replace("_", " ").rstrip(":? ")
        return Note(name, heading, cells[index])

    def _join(self, name: str, texts: list[str], values: dict[str, str]) -> None:
        kind = "phone" if "phone" in name else "name" if name.endswith("name") else name
        known = list(dict.fromkeys(text for text in texts if not is_placeholder(kind, text)))
        if name.startswith("contact_") and kind == "phone":
            values[name] = known[0] if known else ""
            values[f"{name}s"] = "\n".join(known[1:])
        else:
            values[name] = JOINED_BY.get(name, " ").join(known)


def _split_birth(values: dict[str, str]) -> None:
    text = clean("date_of_birth", values["date_of_birth"][:200])
    found = next(filter(None, (each.fullmatch(text) for each in PLACE_AND_DATE)), None)
    if found and not is_placeholder("date_of_birth", text):
        values["date_of_birth"] = found["date"]
        values["place_of_birth"] = values.get("place_of_birth") or found["place"]


def _samples(cells: Iterable[str]) -> list[str]:
    distinct = dict.fromkeys(clean("sample", unmark(cell[:60])) for cell in cells)
    return [each for each in distinct if each][:SAMPLES]


def known_fields(headings: Collection[str], vocabulary: Vocabulary) -> set[str]:
    """Those that are spelled out. A line of data may look clinical, or name a daughter."""
    read = (vocabulary.read(each) for each in headings if each)
    return {
        f"{each.role}{each.number}{each.field}" if each.is_another_persons else each.field
        for each in read
        if each.field and each.field not in LINES_OF and not (each.role and each.rank >= UNLISTED)
    }
