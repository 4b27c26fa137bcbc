"""What one column's heading means: which field, and whether it is the patient's.

The words are in `patients.vocabulary`.
"""

import re
from collections.abc import Iterable, Iterator
from enum import Enum, auto
from functools import cache, lru_cache
from itertools import islice
from typing import NamedTuple

from exchange.columns.fields import ADDRESS_PARTS, LINES_OF, NAME_PARTS
from patients.text import fold
from patients.vocabulary import ENGLISH, LANGUAGES
from patients.vocabulary.language import NEVER, Language

DETAILS = {
    **dict.fromkeys(["name", *NAME_PARTS], "name"),
    **dict.fromkeys([*ADDRESS_PARTS, "home_latitude", "home_longitude"], "address"),
    "phone": "phone",
    "date_of_birth": "birth",
}
UNLISTED = 100
"""The rank of a spelling that only a pattern knows."""
_AFTER_THE_OWNER = re.compile(r"(?P<number>\d{0,2})(?P<rest>.*?)(?P<last>\d{0,2})")
_ASIDE = re.compile(r"[(\[].*[)\]]")
_LONGEST_ROLE = 45
# Enough to tell the language. Each of the first rows is tried as the header, in each language.
_HEADINGS_TRIED = 40


class Whose(Enum):
    UNSAID = auto()
    PATIENT = auto()
    KIN = auto()
    """Someone to call, who becomes a contact."""
    OUTSIDER = auto()
    STAFF = auto()
    """Lists name them, and give no address for them."""


class ColumnHeading(NamedTuple):
    field: str | None = None
    """None if it is not understood, and empty if MAS has no use for it."""
    rank: int = 0
    whose: Whose = Whose.UNSAID
    role: str = ""
    number: int = 0
    says_home: bool = False
    spelling: str = ""
    """The part that names the field, as `Vocabulary.keys` gives it."""

    @property
    def detail(self) -> str:
        """Which of the things that anyone has this is, if any."""
        return DETAILS.get(self.field or "", "")

    @property
    def is_another_persons(self) -> bool:
        return self.whose not in {Whose.UNSAID, Whose.PATIENT}


class Vocabulary:
    """Reads headings in one language, and in another where the first has no such word."""

    def __init__(self, language: Language, second: Language | None = None) -> None:
        self.words = words = language.mixed_with(second) if second else language
        self.doubts = {key: each for each in words.doubts for key in self.keys(each.spellings)}
        self.labelled = set(self.keys(words.labelled))
        self.with_birthplace = set(self.keys(words.with_birthplace))
        self._also_english = set(self.keys(words.also_english))
        self._fields = {
            **(self._ranked(second, first=UNLISTED // 2) if second else {}),
            **dict.fromkeys(self.doubts, ("", 0)),
            **dict.fromkeys(self.with_birthplace, ("date_of_birth", UNLISTED - 1)),
            **self._ranked(language, first=0),
        }
        self._owners = {
            Whose.KIN: f"{words.any_contact}|{words.kin}",
            Whose.OUTSIDER: words.outsider,
            Whose.STAFF: words.staff,
            Whose.PATIENT: words.patient,
        }
        anyone = "|".join(self._owners.values())
        self._anyone = re.compile(anyone)
        self._owner_last = re.compile(
            rf"(?P<rest>.+?)(?:{words.of})?(?P<role>{anyone})(?P<number>\d{{0,2}})(?P<last>)"
        )
        self._ordinal = re.compile(
            rf"({'|'.join(words.ordinals) or NEVER})({words.any_contact})(.*)"
        )
        self.read = lru_cache(maxsize=4096)(self._read)
        self.knows_alone = lru_cache(maxsize=4096)(self._knows_alone)

    def keys(self, spellings: str) -> Iterator[str]:
        for spelling in filter(None, map(fold, spellings.split(","))):
            yield from map(_squash, self._both_ways(spelling.strip()))

    def _ranked(self, language: Language, first: int) -> dict[str, tuple[str, int]]:
        return {
            key: (field, rank)
            for field, spellings in language.spellings.items()
            for rank, spelling in reversed(list(enumerate(spellings.split(","), first)))
            for key in self.keys(spelling)
        }

    def _respell(self, text: str) -> str:
        for pattern, replacement in self.words.respellings.items():
            text = re.sub(pattern, replacement, text.replace("_", " "))
        return text

    def _both_ways(self, text: str) -> Iterable[str]:
        """A respelling may spoil an English word."""
        return dict.fromkeys([self._respell(text), text])

    def _knows_alone(self, text: str) -> bool:
        """Whether the heading shows that a list is in this language, and not in English."""
        plain = _plain(text)
        heading = self._read_spelled(plain) or ColumnHeading(self._line(self._words_of(plain)))
        if not (heading.field or heading.spelling):
            return False
        in_english = _alone(ENGLISH).read(text)
        if in_english.field not in {None, *LINES_OF} or heading == in_english:
            return False
        whole = _squash(self._respell(_ASIDE.sub("", plain)))
        return self._also_english.isdisjoint({whole, heading.role or heading.spelling})

    def _read_spelled(self, plain: str) -> ColumnHeading | None:
        ways = dict.fromkeys(map(_squash, self._both_ways(_ASIDE.sub("", plain))))
        return next((h for h in map(self._read_squashed, ways) if h.field is not None), None)

    def _words_of(self, plain: str) -> str:
        return " ".join(re.findall(r"[^\W_]+", self._respell(plain)))

    def _read(self, text: str) -> ColumnHeading:
        plain = _plain(text)
        if (heading := self._read_spelled(plain)) is None:
            return self._read_words(self._words_of(plain))
        aside = self._respell("".join(_ASIDE.findall(plain)))
        if re.search(self.words.not_the_present, aside):
            if heading.field == "phone" and re.search(self.words.work, aside):
                return heading._replace(rank=2 * UNLISTED)
            return heading._replace(field="", spelling="")
        if aside and (owner := self._owner_in(aside)):
            heading = heading._replace(whose=owner.whose, role=owner.role, number=owner.number)
        return heading._replace(says_home=bool(re.search(self.words.home, plain)))

    def read_owner(self, text: str) -> ColumnHeading | None:
        """For text that names a person and nothing of theirs, such as "Next of kin details"."""
        plain = fold(re.sub(r"['\u2019]s\b", "", text[:100]))
        people = (
            found
            for way in self._both_ways(plain)
            for found in self._splits(_squash(way))
            if not found["rest"] or re.fullmatch(self.words.about_a_person, found["rest"])
        )
        return next((self._owned(found, ColumnHeading("name")) for found in people), None)

    def is_any_contact(self, role: str) -> bool:
        return bool(re.fullmatch(self.words.any_contact, role))

    def _splits(self, squashed: str) -> Iterator[dict[str, str]]:
        """Each way to read it as a person and something of theirs, the longest person first."""
        if not self._anyone.search(squashed):
            return
        for end in range(min(len(squashed), _LONGEST_ROLE), 1, -1):
            for role in (squashed[:end], squashed[:end].removesuffix("s")):
                if self._anyone.fullmatch(role) and (
                    after := _AFTER_THE_OWNER.fullmatch(squashed[end:])
                ):
                    yield {"role": role, **after.groupdict()}
        if found := self._owner_last.fullmatch(squashed):
            yield found.groupdict()

    def _field_of(self, squashed: str) -> ColumnHeading | None:
        for spelling in (squashed, re.sub(r"(no|nr|num)(\d?)$", r"number\2", squashed)):
            if found := self._fields.get(spelling):
                return ColumnHeading(*found, spelling=spelling)
            if re.fullmatch(self.words.phone, spelling):
                rank = UNLISTED * (2 if re.search(self.words.work, spelling) else 1)
                return ColumnHeading("phone", rank, spelling=spelling)
        found = self._fields.get(re.sub(f"^(?:{self.words.home})", "", squashed))
        return ColumnHeading(*found) if found and found[0] in ADDRESS_PARTS else None

    def _read_squashed(self, squashed: str) -> ColumnHeading:
        if ordinal := self._ordinal.fullmatch(squashed):
            squashed = f"{ordinal[2]}{self.words.ordinals[ordinal[1]]}{ordinal[3]}"
        found = self._field_of(squashed)
        owned = self._read_owned(squashed) if len(squashed) < 60 else None
        if found and owned and owned.whose is Whose.PATIENT and owned.rank < UNLISTED:
            return found._replace(whose=Whose.PATIENT)
        return found or owned or ColumnHeading()

    def _read_owned(self, squashed: str) -> ColumnHeading | None:
        words = self.words
        for found in self._splits(squashed):
            rest = found["rest"]
            if re.search(words.numbered_part, rest) and (
                part := self._field_of(rest + found["last"])
            ):
                return self._owned(found, part)._replace(number=int(found["number"] or 0))
            if not rest:
                return self._owned(found, ColumnHeading("name", UNLISTED))
            is_the_patient = self._whose(found["role"]) is Whose.PATIENT
            if re.fullmatch(f"{words.number}|{words.contact}", rest) and not is_the_patient:
                return self._owned(found, ColumnHeading("phone", UNLISTED))
            without_contact = re.sub(f"^(?:{words.contact})", "", rest)
            if part := self._field_of(rest) or self._field_of(without_contact):
                return self._owned(found, part)
            if re.fullmatch(f"{words.about_a_person}|{words.of_no_use}", rest):
                return self._owned(found, ColumnHeading(""))
        return None

    def _whose(self, role: str) -> Whose:
        return next(whose for whose, pattern in self._owners.items() if re.fullmatch(pattern, role))

    def _owned(self, found: dict[str, str], part: ColumnHeading) -> ColumnHeading:
        number = int(found["number"] or found["last"] or 0)
        return part._replace(whose=self._whose(found["role"]), role=found["role"], number=number)

    def _owner_in(self, text: str) -> ColumnHeading | None:
        found = re.findall(r"[^\W_]+", text)
        runs = (" ".join(found[at : at + n]) for n in (4, 3, 2, 1) for at in range(len(found)))
        # "Phone (contact)" and "Contact precautions" are about nobody else.
        people = (self.read_owner(run) for run in runs if not re.fullmatch(self.words.contact, run))
        return next(filter(None, people), None)

    def _line(self, text: str) -> str | None:
        if re.search(self.words.entry, text):
            return "access_line"
        return "medical_line" if re.search(self.words.clinical, text) else None

    def _read_words(self, text: str) -> ColumnHeading:
        if line := self._line(text):
            owner = self._owner_in(text) if line == "medical_line" else None
            return ColumnHeading("" if owner and owner.whose is Whose.KIN else line)
        owner = self._owner_in(text) if re.search(self.words.introduces, text) else None
        if owner and owner.is_another_persons:
            # It is not understood, but the columns after it may be that person's.
            return owner._replace(field="")
        return ColumnHeading()


def vocabulary_for(headings: Iterable[str]) -> Vocabulary:
    """English, unless a heading can only be another language's. Lists often mix the two."""
    texts = list(islice(dict.fromkeys(filter(None, headings)), _HEADINGS_TRIED))
    others = (each for each in LANGUAGES if each is not ENGLISH)
    known = {each: sum(map(_alone(each).knows_alone, texts)) for each in others}
    language = max(known, key=known.__getitem__)
    return _with_english(language) if known[language] else _alone(ENGLISH)


@cache
def _alone(language: Language) -> Vocabulary:
    return Vocabulary(language)


@cache
def _with_english(language: Language) -> Vocabulary:
    return Vocabulary(language, ENGLISH)


def _plain(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text[:100])
    return fold(re.sub(r"['\u2019]s\b", "", spaced, flags=re.IGNORECASE)).replace("#", " no")


def _squash(text: str) -> str:
    return re.sub(r"[\W_]", "", text)
