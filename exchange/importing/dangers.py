"""What an import would do that looks like the wrong file, or columns that have slipped."""

from collections import Counter

from django.utils.translation import gettext as _

from exchange.report import Report, grouped, quote
from patients.matching import is_same_name, names_overlap
from patients.models import Patient
from patients.placeholders import is_placeholder
from patients.words import ward_key

FEWEST = 3
ALWAYS_MANY = 20


class Dangers:
    def __init__(self, report: Report) -> None:
        self._report = report
        self.known = self.created = 0
        self.archived = self.created_archived = 0
        self._renamed = 0
        self._leaving: Counter[str] = Counter()
        self._ward_names: dict[str, str] = {}

    def see(self, place: str, patient: Patient, name: str, ward: str) -> None:
        """`name` and `ward` are what the patient had before."""
        if ward != patient.ward and ward and ward_key(ward) != ward_key(patient.ward):
            self._leaving[self._ward_names.setdefault(ward_key(ward), ward)] += 1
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
                self._warn(_("Many patients leave %(ward)s: %(count)s."), count, ward=quote(ward))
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
