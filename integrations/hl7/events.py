"""What each ADT event asks of MAS, for each patient that it names."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto

from django.conf import settings
from django.utils.translation import gettext as _

from integrations.hl7 import people
from integrations.hl7.limits import MOST_PATIENTS_IN_A_MESSAGE
from integrations.hl7.parsing import RawMessage, Segment, Unusable
from patients.changes import PatientChange
from patients.placeholders import is_placeholder, means_never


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
SWAP = "A17"
OUTPATIENT, PREADMIT, EMERGENCY, RECURRING = "OPER"
LAST_OF_THE_BED = 3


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

    def is_beside(self, stay_number: str) -> bool:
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
        return bool(self.encounter.ward) and self._speaks_of_the_bed(stay_number)

    def takes_off_ward(self, stay_number: str) -> bool:
        if self.effect == Effect.END_VISIT:
            return not self.encounter.is_beside(stay_number)
        is_erased = self.encounter.is_ward_erased and self._speaks_of_the_bed(stay_number)
        return is_erased or self.effect == Effect.END_STAY

    def _speaks_of_the_bed(self, stay_number: str) -> bool:
        encounter = self.encounter
        if encounter.patient_class == PREADMIT:
            return False
        if self.effect == Effect.UPDATE:
            return encounter.patient_class != OUTPATIENT and not encounter.has_ended
        if self.event in {"A01", "A06"}:
            return True
        is_at_a_clinic = encounter.patient_class == OUTPATIENT and encounter.number
        if is_at_a_clinic and stay_number and encounter.is_beside(stay_number):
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
    identifier, effect = people.record_identifier(pid), EFFECTS[event]
    return PatientNews(
        event,
        identifier[1],
        people.details(pid, list(others), identifier[1]),
        people.has_died(pid),
        _encounter(first["PV1"], effect) if "PV1" in first else Encounter(),
        people.former_number(first.get("MRG"), identifier) if effect in WITH_MRG else "",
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
