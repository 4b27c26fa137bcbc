"""What one column's heading means: which field, and whether it is the patient's."""

import re
from collections.abc import Iterator
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from exchange.columns.fields import ADDRESS_PARTS, NAME_PARTS, SPELLINGS
from patients.text import fold

DETAILS = {
    **dict.fromkeys(["name", *NAME_PARTS], "name"),
    **dict.fromkeys([*ADDRESS_PARTS, "home_latitude", "home_longitude"], "address"),
    "phone": "phone",
    "date_of_birth": "birth",
}
ANY_CONTACT = "emergencycontactperson|emergencycontact|nextofkin|nok|kin|contactperson|contact|ice"
_AFTER_THE_OWNER = re.compile(r"(?P<number>\d{0,2})(?P<rest>.*?)(?P<last>\d{0,2})")
_ORDINALS = {"1st": 1, "first": 1, "2nd": 2, "second": 2, "3rd": 3, "third": 3}
_ORDINAL = re.compile(rf"({'|'.join(_ORDINALS)})({ANY_CONTACT})(.*)")
_ABOUT_A_PERSON = {"", "details", "detail", "information", "info", "person", "data", "demographics"}

_PHONE = re.compile(
    r"(?:home|main|primary|preferred|other|alt|alternate|alternative|second|secondary|day|daytime"
    r"|evening|work|business|contact)*(?:telephone|phone|tel|ph|mobile|mob|cell|cellular|landline)+"
    r"(?:number)?(?:home|work|biz|business|day|evening|other|mobile|cell)?\d?"
    r"|(?:home|work|other|alternative|contact)number\d?"
)
_NOT_THE_PRESENT = re.compile(
    r"\b(previous|prev|former|old|billing|postal|mailing|correspondence|invoice|work|maiden"
    r"|expected|estimated|est|planned|predicted|target|provisional|proposed|anticipated|due)\b"
    r"|last (seen|known)"
)
_INTRODUCES = re.compile(r"\b(names?|details|info|information|address|tel|telephone|phone)\b")
_ENTRY = re.compile(
    r"key ?(safe|box|code|lock|location|pad)|lock ?box|\b(spare|has|holds) keys?\b"
    r"|\bentry (code|phone|instr|note|sys)"
    r"|^entry$|\b(door|gate|alarm|entrance|access) ?(code|entry|pin|instr|detail|info|arrang)"
    r"|\b(property|home|building) access|intercom|buzzer|get(ting)? in\b|\b(dogs?|pets?)\b"
    r"|directions|parking|hazard"
)
_CLINICAL = re.compile(
    r"allerg|anaphyla|intoleran|sensitivit|adverse|reaction"
    r"|medic(?!a(re|id|al ?rec))|\bmeds?\b|\bdrugs?\b"
    r"|prescri|\bdn(a?cpr|ar|r)|\bcpr\b|resus|code status|\brespect\b|\b[pm]olst\b|\badrt\b"
    r"|advance[d ]+(directive|decision|care)|ceiling of|end of life|palliat|anti ?(coag|platelet)"
    r"|blood ?(thin|group|type)|warfarin|\b[dn]oac\b|insulin|diabet|epilep|seizure|dementia"
    r"|cognit|delirium|pacemaker|implant|oxygen|asthma|copd|cardiac|heart|stroke|parkinson"
    r"|osteopor|diagnos|\bdx\b|\bpmh|condition|morbidit|problem|\brisks?\b|\bfalls?\b|frailty"
    r"|mobility|walking|wheelchair|hoist|handling|bariatric|disabilit|impair|hearing|\bsight\b"
    r"|\bvision\b|\bdeaf|\bblind|communication|infect|mrsa|isolation|precaution|\balerts?\b"
    r"|warning|clinical|dysphagia|swallow|nil by mouth|\bdiet|(care|special|health) needs"
    r"|safeguard|mental (capacity|health)|behaviou?r|catheter|dialysis"
)
_FIELDS = {
    spelling.replace(" ", ""): (field, rank)
    for field, spellings in SPELLINGS.items()
    for rank, spelling in enumerate(spellings.split(","))
}
UNLISTED = 100
"""The rank of a spelling that only a pattern knows."""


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

    @property
    def detail(self) -> str:
        """Which of the things that anyone has this is, if any."""
        return DETAILS.get(self.field or "", "")

    @property
    def is_another_persons(self) -> bool:
        return self.whose not in {Whose.UNSAID, Whose.PATIENT}


OWNERS = {
    Whose.KIN: f"{ANY_CONTACT}|(?:main|primary|first|second|secondary|family|other)contact"
    "|(?:nearest)?relative|familymember|carer|caregiver|guardian|spouse|partner|wife|husband"
    "|daughter|son|mother|father|parent|sister|brother|friend|neighbou?r|keyholder|responder"
    "|powerofattorney|attorney|poa|lpa|warden|responsibleparty|representative|proxy",
    Whose.OUTSIDER: "(?:registered|usual|named)?(?:gp(?:practice|surgery)?|doctor|practice)|dr"
    "|generalpractitioner|surgery|familydoctor|(?:primarycare)?(?:physician|provider)|pcp|clinic"
    "|medical(?:centre|center|practice)|healthcentre|pharmacy|pharmacist|chemist|dentist"
    "|socialworker|caremanager|casemanager|districtnurse|(?:care)?agency|careprovider|employer"
    "|insurer|insurance|guarantor|payer|landlord|referrer|referredby|solicitor|school",
    Whose.STAFF: "consultant|(?:named)?nurse|keyworker|clinician|attending|staff",
    Whose.PATIENT: "patient|pt|pat|resident|client|serviceuser|customer|tenant|own|personal",
}
_ANYONE = re.compile("|".join(OWNERS.values()))
_OWNER_LAST = re.compile(
    rf"(?P<rest>.+?)(?:of|for)?(?P<role>{_ANYONE.pattern})(?P<number>\d{{0,2}})(?P<last>)"
)


@lru_cache(maxsize=4096)
def read_heading(text: str) -> ColumnHeading:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text[:100])
    plain = fold(re.sub(r"['\u2019]s\b", "", spaced, flags=re.IGNORECASE)).replace("#", " no")
    outside, aside = re.sub(r"[(\[].*[)\]]", "", plain), "".join(re.findall(r"[(\[].*[)\]]", plain))
    heading = _read_squashed(_squash(outside))
    if heading.field is None:
        return _read_words(" ".join(re.findall(r"[^\W_]+", plain)))
    if _NOT_THE_PRESENT.search(aside):
        if heading.field == "phone" and "work" in aside:
            return heading._replace(rank=2 * UNLISTED)
        return heading._replace(field="")
    if aside and (owner := _owner_in(aside)):
        heading = heading._replace(whose=owner.whose, role=owner.role, number=owner.number)
    return heading._replace(says_home="home" in plain)


def read_owner(text: str) -> ColumnHeading | None:
    """For text that names a person and nothing of theirs, such as "Next of kin details"."""
    squashed = _squash(fold(re.sub(r"['\u2019]s\b", "", text[:100])))
    people = (found for found in _splits(squashed) if found["rest"] in _ABOUT_A_PERSON)
    return next((_owned(found, "name", 0) for found in people), None)


def _splits(squashed: str) -> Iterator[dict[str, str]]:
    """Each way to read it as a person and something of theirs, the longest person first."""
    for end in range(min(len(squashed), 30), 1, -1):
        for role in (squashed[:end], squashed[:end].removesuffix("s")):
            if _ANYONE.fullmatch(role) and (after := _AFTER_THE_OWNER.fullmatch(squashed[end:])):
                yield {"role": role, **after.groupdict()}
    if found := _OWNER_LAST.fullmatch(squashed):
        yield found.groupdict()


def _squash(text: str) -> str:
    return re.sub(r"[\W_]", "", text)


def _field_of(squashed: str) -> tuple[str, int] | None:
    for spelling in (squashed, re.sub(r"(no|nr|num)(\d?)$", r"number\2", squashed)):
        if found := _FIELDS.get(spelling):
            return found
        if _PHONE.fullmatch(spelling) and not spelling.startswith("contact"):
            return "phone", UNLISTED * (2 if re.search("work|biz|business", spelling) else 1)
    if squashed.startswith("home") and (found := _FIELDS.get(squashed.removeprefix("home"))):
        return found if found[0] in ADDRESS_PARTS else None
    return None


def _read_squashed(squashed: str) -> ColumnHeading:
    if ordinal := _ORDINAL.fullmatch(squashed):
        squashed = f"{ordinal[2]}{_ORDINALS[ordinal[1]]}{ordinal[3]}"
    found = _field_of(squashed)
    owned = _read_owned(squashed) if len(squashed) < 60 else None
    if found and not (owned and owned.whose is Whose.PATIENT and owned.rank < UNLISTED):
        return ColumnHeading(*found)
    if found:
        return ColumnHeading(*found, Whose.PATIENT)
    return owned or ColumnHeading()


def _read_owned(squashed: str) -> ColumnHeading | None:
    for found in _splits(squashed):
        rest = found["rest"]
        # "Patient address 2" is a line, and "Contact phone 2" a person.
        if field := _field_of(rest + found["last"]) if "add" in rest else None:
            return _owned(found, *field)._replace(number=int(found["number"] or 0))
        if not rest:
            return _owned(found, "name", UNLISTED)
        if field := _field_of(rest) or _field_of(rest.removeprefix("contact")):
            return _owned(found, *field)
        if rest in {"number", "no", "contact"} and _whose(found["role"]) is not Whose.PATIENT:
            return _owned(found, "phone", UNLISTED)
        if rest in {*_ABOUT_A_PERSON, "code", "practice"}:
            return _owned(found, "", 0)
    return None


def _whose(role: str) -> Whose:
    return next(whose for whose, pattern in OWNERS.items() if re.fullmatch(pattern, role))


def _owned(found: dict[str, str], field: str, rank: int) -> ColumnHeading:
    number = int(found["number"] or found["last"] or 0)
    return ColumnHeading(field, rank, _whose(found["role"]), found["role"], number)


def _owner_in(text: str) -> ColumnHeading | None:
    found = re.findall(r"[^\W_]+", text)
    runs = (" ".join(found[at : at + size]) for size in (4, 3, 2, 1) for at in range(len(found)))
    # "Phone (contact)" and "Contact precautions" are about nobody else.
    return next(filter(None, (read_owner(run) for run in runs if run != "contact")), None)


def _read_words(text: str) -> ColumnHeading:
    if _ENTRY.search(text):
        return ColumnHeading("access_line")
    if _CLINICAL.search(text):
        owner = _owner_in(text)
        is_anothers = owner and owner.whose is Whose.KIN
        return ColumnHeading("" if is_anothers else "medical_line")
    if _INTRODUCES.search(text) and (owner := _owner_in(text)) and owner.is_another_persons:
        # It is not understood, but the columns after it may be that person's.
        return owner._replace(field="")
    return ColumnHeading()
