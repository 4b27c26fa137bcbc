"""What an ADT message asks of MAS for each patient that it names. It needs no database.

The event and PV1 say where the patient is. PID, NK1, AL1 and MRG say who they are.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from enum import Enum, auto
from itertools import islice

from django.conf import settings
from django.utils import timezone
from django.utils.translation import gettext as _

from integrations.hl7.messages import RawMessage, Repetition, Segment, Unusable
from patients.changes import PatientChange, Person
from patients.models import MOST_CONTACTS
from patients.notes import Note
from patients.placeholders import NULL_DATES, is_placeholder, means_never
from patients.text import words

MOST_PATIENTS_IN_A_MESSAGE = 50
SWAP = "A17"
OUTPATIENT, PREADMIT, EMERGENCY, RECURRING = "OPER"
LAST_OF_THE_BED = 3

RECORD_NUMBER_TYPES = ("MR", "PI")
# In one field. Each is checked while the record is locked.
MOST_PHONES = 10
# Codes of HL7's tables 0200, 0190, 0201, 0202, 0131 and 0063.
FORMER_NAMES = {"A", "B", "M", "N", "S", "BAD", "NOUSE"}
HOMES = {"H", "HOME", "C"}
NOT_HOMES = {"B", "O", "BA", "BI", "BDL", "BR", "F", "N", "SH", "WORK"}
NOT_PHONES = {"NET", "INTERNET", "X.400", "FX", "BP", "MD", "EMAIL"}
NOT_KIN = {"E", "I", "F", "S"}
RELATIONS = {
    "ASC": "associate", "BRO": "brother", "CGV": "carer", "CHD": "child", "DAU": "daughter",
    "DEP": "dependant", "DOM": "partner", "EMC": "emergency contact", "EXF": "relative",
    "FCH": "foster child", "FND": "friend", "FTH": "father", "GCH": "grandchild",
    "GRD": "guardian", "GRP": "grandparent", "MTH": "mother", "NCH": "child",
    "NOK": "next of kin", "OAD": "", "OTH": "", "PAR": "parent", "SCH": "stepchild",
    "SIB": "sibling", "SIS": "sister", "SON": "son", "SPO": "spouse", "UNK": "",
}  # fmt: skip


class Effect(Enum):
    ADMIT = auto()
    TRANSFER = auto()
    UPDATE = auto()
    END_VISIT = auto()
    END_STAY = auto()
    DETAILS = auto()
    MERGE = auto()
    RENUMBER = auto()


EFFECTS = {
    **dict.fromkeys(["A01", "A06", "A13"], Effect.ADMIT),
    **dict.fromkeys(["A02", "A12", "A17"], Effect.TRANSFER),
    **dict.fromkeys(["A04", "A08"], Effect.UPDATE),
    **dict.fromkeys(["A03", "A11"], Effect.END_VISIT),
    "A07": Effect.END_STAY,
    **dict.fromkeys(["A05", "A28", "A31"], Effect.DETAILS),
    **dict.fromkeys(["A18", "A34", "A36", "A40"], Effect.MERGE),
    "A47": Effect.RENUMBER,
}
WITH_MRG = {Effect.MERGE, Effect.RENUMBER}


@dataclass(frozen=True)
class Encounter:
    """What PV1 says."""

    patient_class: str = ""
    number: str = ""
    ward: str = ""
    bed: str = ""
    is_ward_erased: bool = False
    is_bed_erased: bool = False
    has_ended: bool = False

    def is_another_visit(self, stay_number: str) -> bool:
        """Whether it is another visit than the stay on the ward, such as one to a clinic."""
        if self.patient_class in {OUTPATIENT, PREADMIT}:
            return self.number != stay_number
        are_both_known = bool(self.number and stay_number)
        is_visitor = self.patient_class in {EMERGENCY, RECURRING}
        return is_visitor and are_both_known and self.number != stay_number


@dataclass(frozen=True)
class PatientNews:
    event: str
    number: str
    details: PatientChange
    has_died: bool | None
    encounter: Encounter = field(default_factory=Encounter)
    former_number: str = ""

    @property
    def effect(self) -> Effect:
        return EFFECTS[self.event]

    @property
    def name(self) -> str:
        return self.details.texts.get("name", "")

    def puts_on_ward(self, stay_number: str) -> bool:
        return bool(self.encounter.ward) and self._is_about_the_bed(stay_number)

    def takes_off_ward(self, stay_number: str) -> bool:
        if self.effect == Effect.END_VISIT:
            return not self.encounter.is_another_visit(stay_number)
        is_erased = self.encounter.is_ward_erased and self._is_about_the_bed(stay_number)
        return is_erased or self.effect == Effect.END_STAY

    def _is_about_the_bed(self, stay_number: str) -> bool:
        encounter = self.encounter
        if encounter.patient_class == PREADMIT:
            return False
        if self.effect == Effect.UPDATE:
            return encounter.patient_class != OUTPATIENT and not encounter.has_ended
        if self.event in {"A01", "A06"}:
            return True
        is_at_a_clinic = encounter.patient_class == OUTPATIENT and encounter.number
        if is_at_a_clinic and stay_number and encounter.is_another_visit(stay_number):
            return False
        return self.effect in {Effect.ADMIT, Effect.TRANSFER}


def read_news(message: RawMessage) -> list[PatientNews]:
    """Empty for a message that MAS has no use for. Raises `Unusable`."""
    message.check_header()
    if message.code(9)[:3] != "ADT":
        return []
    if not (event := message.event):
        raise Unusable(_("MSH-9 names no event, such as A01."))
    if event not in EFFECTS:
        return []
    groups = _by_patient(message.segments())
    if not groups:
        raise Unusable(_("It has no PID segment."))
    if event == SWAP and len(groups) < 2:
        raise Unusable(_("A swap needs two PID segments."))
    if len(groups) > MOST_PATIENTS_IN_A_MESSAGE:
        most = {"most": MOST_PATIENTS_IN_A_MESSAGE}
        raise Unusable(_("It names more than %(most)s patients.") % most)
    has_several = event == SWAP or EFFECTS[event] in WITH_MRG
    return [_news(event, *group) for group in (groups if has_several else groups[:1])]


def _by_patient(segments: Iterable[Segment]) -> list[list[Segment]]:
    """Each starts with its PID. What comes before the first belongs to the first."""
    groups: list[list[Segment]] = []
    early: list[Segment] = []
    for segment in segments:
        if segment.name == "PID":
            groups.append([segment, *([] if groups else early)])
        else:
            (groups[-1] if groups else early).append(segment)
    return groups


def _news(event: str, pid: Segment, *others: Segment) -> PatientNews:
    first = {segment.name: segment for segment in reversed(others)}
    identifier, effect = _record_identifier(pid), EFFECTS[event]
    return PatientNews(
        event,
        identifier[1],
        _details(pid, list(others), identifier[1]),
        _has_died(pid),
        _encounter(first["PV1"], effect) if "PV1" in first else Encounter(),
        _former_number(first.get("MRG"), identifier) if effect in WITH_MRG else "",
    )


def _encounter(pv1: Segment, effect: Effect) -> Encounter:
    location, at = pv1[3], settings.MAS_HL7_WARD
    # If the ward is a later component, such as the floor, the room and bed are where they belong.
    bed_parts = range(at + 1 if at <= LAST_OF_THE_BED else 2, LAST_OF_THE_BED + 1)
    bed = " ".join(location[n] for n in bed_parts if not is_placeholder("bed", location[n]))
    names_a_place = any(location[n] for n in range(1, LAST_OF_THE_BED + 1))
    if effect in {Effect.ADMIT, Effect.TRANSFER} and names_a_place and not location[at]:
        message = _("PV1-3.%(component)s holds no ward. Check MAS_HL7_WARD.")
        raise Unusable(message % {"component": at})
    left = pv1[45].day()
    return Encounter(
        patient_class=pv1[2][1].upper(),
        number=pv1[19][1][:250],
        ward="" if is_placeholder("ward", location[at]) else location[at],
        bed=bed,
        is_ward_erased=location.is_erased or location.is_null(at),
        is_bed_erased=not bed and any(map(location.is_null, bed_parts)),
        has_ended=not means_never(left) if left else bool(pv1[45][1].strip("0")),
    )


def _record_identifier(pid: Segment) -> Repetition:
    identifiers = _identifiers(pid.all(3))
    if not identifiers:
        raise Unusable(_("PID-3 holds no record number."))
    if authority := settings.MAS_HL7_AUTHORITY:
        identifiers = [each for each in identifiers if authority.casefold() in _authorities(each)]
        if not identifiers:
            message = _("PID-3 holds no identifier from %(name)s, which MAS_HL7_AUTHORITY names.")
            raise Unusable(message % {"name": authority})
    return min(identifiers, key=_rank)


def _former_number(mrg: Segment | None, kept: Repetition) -> str:
    """Empty if MRG-1 has only numbers of another kind, which could be a stranger's in MAS."""
    identifiers = _identifiers(mrg.all(1)) if mrg else []
    if not identifiers:
        raise Unusable(_("MRG-1 does not say which record to merge."))
    if authority := settings.MAS_HL7_AUTHORITY.casefold():
        identifiers = [e for e in identifiers if authority in (_authorities(e) or {authority})]
    kinds = {"", kept[5].upper(), *RECORD_NUMBER_TYPES}
    alike = [each for each in identifiers if not kept[5] or each[5].upper() in kinds]
    alike.sort(key=lambda each: (_rank(each), _authorities(each).isdisjoint(_authorities(kept))))
    return alike[0][1] if alike else ""


def _details(pid: Segment, others: list[Segment], number: str) -> PatientChange:
    """All but the ward and bed."""
    name, home = _current_name(pid.all(5)), _home(pid.all(11))
    phone, *other_phones = dict.fromkeys([*_phones(pid.all(13)), *_phones(pid.all(14))]) or [""]
    texts = {
        "record_number": number,
        "name": _name(name),
        "address": _address(home),
        "phone": phone,
        "place_of_birth": pid[23][1],
    }
    erasable = {"date_of_birth": 7, "address": 11, "phone": 13, "place_of_birth": 23}
    erased = {key for key, field in erasable.items() if pid[field].is_erased and not texts.get(key)}
    if pid[14].is_erased and not other_phones:
        erased.add("other_phones")
    kin = (person for each in others if each.name == "NK1" for person in _kin(each))
    lacking = {"name": not (name[1] and name[2]), "address": not any(home.parts(1) + home.parts(2))}
    return PatientChange(
        texts={field: text for field, text in texts.items() if text},
        date_of_birth=_birth_date(pid),
        other_phones=other_phones,
        notes=list(_allergies([each for each in others if each.name == "AL1"])),
        # One too many, so that the sender is told.
        contacts=list(islice(kin, MOST_CONTACTS + 1)),
        erased=erased,
        incomplete={field for field, is_lacking in lacking.items() if is_lacking},
    )


def _has_died(pid: Segment) -> bool | None:
    """None if the message does not say. A date that makes no sense is no death."""
    day, born, answer = pid[29].day(), _birth_date(pid), pid[30][1].upper()
    if answer in {"Y", "YES"}:
        return True
    # It may be tomorrow already where the message was made.
    latest = timezone.localdate() + timedelta(days=1)
    if day and not means_never(day) and (born or day) <= day <= latest:
        return True
    return False if answer in {"N", "NO"} or pid[29].is_erased or pid[30].is_erased else None


def _identifiers(field: list[Repetition]) -> list[Repetition]:
    return [each for each in field if not is_placeholder("record_number", each[1])]


def _authorities(identifier: Repetition) -> set[str]:
    """Its name and its universal id."""
    return {part.casefold() for part in identifier.parts(4)[:2] if part}


def _rank(identifier: Repetition) -> int:
    kind = identifier[5].upper()
    return (*RECORD_NUMBER_TYPES, kind).index(kind)


def _has_ended(value: Repetition, component: int = 1) -> bool:
    day = value.day(component)
    return day is not None and not means_never(day) and day < timezone.localdate()


def _birth_date(pid: Segment) -> date | None:
    day = pid[7].day()
    return day if day and day not in NULL_DATES and day <= timezone.localdate() else None


def _current_name(names: list[Repetition]) -> Repetition:
    def rank(name: Repetition) -> tuple[bool, bool]:
        return name[7].upper() in FORMER_NAMES or _has_ended(name, 13), name[7].upper() != "L"

    return min((name for name in names if _name(name)), key=rank, default=Repetition([]))


def _name(name: Repetition) -> str:
    family, *own_and_partners = name.parts(1) or [""]
    # Some senders put "van der" in the second part alone.
    prefix = "".join(own_and_partners[:1])
    if not family:
        family = " ".join(filter(None, own_and_partners))
    elif prefix.islower() and not words(prefix) <= words(family):
        family = f"{prefix} {family}"
    parts = [part for part in (name[2], name[3], family) if part]
    known = [part for part in parts if not is_placeholder("name", part)]
    return " ".join(known or parts[:1])


def _home(addresses: list[Repetition]) -> Repetition:
    homes = [
        each
        for each in addresses
        if _address(each) and each[7].upper() not in NOT_HOMES and not _has_ended(each, 14)
    ]
    return min(homes, key=lambda each: each[7].upper() not in HOMES, default=Repetition([]))


def _address(address: Repetition) -> str:
    street, name, number = [*address.parts(1), "", "", ""][:3]
    if not words(name) <= words(street):
        street = " ".join(filter(None, [street, name]))
    if not words(number) <= words(street):
        street = f"{number} {street}".strip()
    parts = [street, *(address[component] for component in range(2, 7))]
    return ", ".join(part for part in parts if not is_placeholder("address", part))


def _phones(field: list[Repetition]) -> Iterator[str]:
    for each in field[:MOST_PHONES]:
        if NOT_PHONES & {each[2].upper(), each[3].upper()} or "@" in each[1]:
            continue
        country = each[5] and each[6] and f"+{each[5].lstrip('+')}"
        in_parts = each[7] and " ".join(filter(None, [country, each[6], each[7]]))
        extension = f" ext {each[8]}" if in_parts and each[8] else ""
        number = each[1] or (in_parts + extension) or each[12]
        if not is_placeholder("phone", number):
            yield number


def _kin(nk1: Segment) -> Iterator[Person]:
    """One contact for each number, as in a patient file: each is a call to make."""
    code, role = nk1[3][1], nk1[7][1].upper()
    if code.upper() in {"EMR", "SEL"} or role in NOT_KIN or _has_ended(nk1[9]):
        return
    # A bare number is from a local table, and tells a nurse nothing.
    relation = nk1[3][2] or RELATIONS.get(code.upper(), "" if code.isdecimal() else code)
    name = _name(_current_name(nk1.all(2))) or nk1[13][1]
    for phone in dict.fromkeys([*_phones(nk1.all(5)), *_phones(nk1.all(6))]) or [""]:
        yield Person(name, relation, phone)


def _allergies(segments: list[Segment]) -> Iterator[Note]:
    """A message that lists any lists them all. What staff typed stays beside them."""
    lines = []
    for al1 in segments:
        reactions = ", ".join(text for each in al1.all(5) if (text := each[2] or each[1]))
        if allergen := al1[3][2] or al1[3][5] or al1[3][1]:
            lines.append(f"{allergen} ({reactions})" if reactions else allergen)
    if not lines and any(al1[3].is_erased for al1 in segments):
        lines = ["None"]
    if lines:
        yield Note("medical_notes", "Allergies", "\n".join(dict.fromkeys(lines)))
