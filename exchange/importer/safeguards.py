"""Checks on what an import would do: the user's wards, a census, and signs of a wrong file."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from django.utils.translation import gettext as _

from accounts.models import User
from exchange.importer.links import Merge
from exchange.report import ChoiceNeeded, Report, grouped, quote
from exchange.rows import Row
from patients.matching import is_same_name, names_overlap
from patients.models import Patient
from patients.placeholders import is_placeholder
from patients.wards import Ward, WardFinder, scope_of

FEWEST = 3
ALWAYS_MANY = 20


class ImportScope:
    """An import changes only the patients whom its user can see."""

    def __init__(self, user: User | None) -> None:
        self._scope = scope = scope_of(user)
        self._ids: set[int] = set()
        if scope:
            self._ids.update(Patient.objects.within(scope).values_list("pk", flat=True))

    def check(self, row: Row, patient: Patient | None, find_ward: WardFinder) -> None:
        """Raises `RowRefused`. Their own patient may be sent to another ward."""
        if patient and not self._holds(patient):
            raise row.refusal("record_number", _("This patient is not on your wards."))
        if not patient and not self.admits_to(find_ward(row.texts.get("ward", ""))):
            raise row.refusal("ward", _("You can add patients only to your own wards."))

    def admits_to(self, ward: Ward | None) -> bool:
        return self._scope is None or self._scope.admits_to(ward)

    def merges_within(self, merges: Iterable[Merge], report: Report) -> Iterator[Merge]:
        for merge in merges:
            if all(self._holds(patient) for patient in merge if patient.pk):
                yield merge
            else:
                report.warn(_("Two records were not merged, because one is not on your wards."))

    def _holds(self, patient: Patient) -> bool:
        return not self._scope or (patient.merged_into_id or patient.pk) in self._ids


class Absentees(NamedTuple):
    ward: Ward
    ids: list[int]
    on_ward: int


def find_absentees(wards: Iterable[Ward], listed: Collection[object]) -> Iterator[Absentees]:
    """For a census, which lists everyone on its wards: the patients whom it lacks."""
    for ward in wards:
        ids = list(
            ward.patients.filter(deleted_at=None).order_by("pk").values_list("pk", flat=True)
        )
        yield Absentees(ward, [pk for pk in ids if pk not in listed], len(ids))


def refuse_if_cut_short(absentees: Absentees, leaving: int) -> None:
    if leaving > 1 and 2 * leaving > absentees.on_ward:
        message = _(
            "%(count)s of the %(all)s patients on %(ward)s are not in the file, and would leave "
            "the ward. The file may have been cut short."
        )
        values = {"count": leaving, "all": absentees.on_ward, "ward": quote(absentees.ward.name)}
        raise ChoiceNeeded(message % values, "force")


class Dangers:
    """Warns of changes that suggest the wrong file, or columns that have slipped."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self.known = self.created = 0
        self.archived = self.created_archived = 0
        self._renamed = 0
        self._leaving: Counter[Ward] = Counter()

    def see(self, place: str, patient: Patient, name: str, ward: Ward | None) -> None:
        """`name` and `ward` are what the patient had before."""
        if ward and ward != patient.ward:
            self._leaving[ward] += 1
        if name == patient.name or is_placeholder("name", name) or is_same_name(name, patient.name):
            return
        self._renamed += 1
        if not names_overlap(name, patient.name):
            message = _(
                "In %(place)s, %(old)s becomes %(new)s. Check that this is the same person."
            )
            self._report.warn(
                message % {"place": place, "old": quote(name), "new": quote(patient.name)}
            )

    def warn(self) -> None:
        for ward, count in reversed(self._leaving.most_common(5)):
            on_ward = Patient.objects.filter(ward=ward, deleted_at=None).count()
            if _is_many(count, on_ward, share=0.5):
                self._warn(
                    _("Many patients leave %(ward)s: %(count)s."), count, ward=quote(ward.name)
                )
        if _is_many(self.archived, self.known) or (
            self.created_archived >= FEWEST and 2 * self.created_archived > self.created
        ):
            message = _(
                "Many patients are marked as dead or archived: %(count)s. Check that column."
            )
            self._warn(message, self.archived + self.created_archived)
        if _is_many(self._renamed, self.known):
            message = _(
                "Many names change: %(count)s. Check that each name has the right record number."
            )
            self._warn(message, self._renamed)

    def _warn(self, message: str, count: int, **values: str) -> None:
        self._report.warn(message % {"count": grouped(count), **values}, first=True)


def _is_many(count: int, of: int, share: float = 0.1) -> bool:
    return count >= ALWAYS_MANY or (count >= FEWEST and count >= share * of)
