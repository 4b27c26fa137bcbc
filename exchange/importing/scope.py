"""An import changes only the patients whom its user can see."""

from collections.abc import Iterable, Iterator

from django.utils.translation import gettext as _

from accounts.models import User
from exchange.importing.links import Merge
from exchange.reading.rows import Row
from exchange.report import Report
from patients.models import Patient
from patients.scopes import scope_of
from patients.wards import WardSpelling
from patients.words import ward_key


class ImportScope:
    def __init__(self, user: User | None) -> None:
        self._scope = scope = scope_of(user)
        self._ids: set[int] = set()
        self._keys: set[str] = set()
        if scope:
            self._ids.update(Patient.objects.within(scope).values_list("pk", flat=True))
            spellings = WardSpelling.objects.filter(ward__in=scope.wards)
            self._keys.update(spellings.values_list("key", flat=True), [""] * scope.community)

    def check(self, row: Row, patient: Patient | None) -> None:
        """Raises `RowRefused`. Their own patient may be sent to another ward."""
        if patient and not self._holds(patient):
            raise row.refusal("record_number", _("This patient is not on your wards."))
        if not patient and not self.wards_within([row.texts.get("ward", "")]):
            raise row.refusal("ward", _("You can add patients only to your own wards."))

    def wards_within(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if not self._scope or ward_key(name) in self._keys]

    def merges_within(self, merges: Iterable[Merge], report: Report) -> Iterator[Merge]:
        for merge in merges:
            if all(self._holds(patient) for patient in merge if patient.pk):
                yield merge
            else:
                report.warn(_("Two records were not merged, because one is not on your wards."))

    def _holds(self, patient: Patient) -> bool:
        return not self._scope or (patient.merged_into_id or patient.pk) in self._ids
