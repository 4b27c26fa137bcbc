from typing import Any

from django.contrib import admin
from django.db.models import DateField, QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from accounts.admin import ArchivedFilter
from pages.desk.admin.base import HistoryAdmin, administrator
from pages.desk.records.forms import DATE_PICKER
from patients.models import MOST_CONTACTS, Contact, Patient
from patients.records import save_patient
from patients.search import matching
from tracks.archiving import archive_patient, restore_patient
from tracks.rules import against_editing


class ContactInline(admin.StackedInline[Contact, Patient]):
    """Not a table, whose fields have no labels for a screen reader."""

    model = Contact
    extra = 0
    max_num = MOST_CONTACTS


@admin.register(Patient)
class PatientAdmin(HistoryAdmin):
    patient_id_field = "pk"
    list_display = ["name", "record_number", "date_of_birth", "ward", "bed", "deleted_at"]
    list_filter = [ArchivedFilter]
    search_fields = ["name"]
    ordering = ["sort_name", "id"]
    readonly_fields = ["deleted_at", "created_at", "updated_at", "erasure"]
    formfield_overrides = {DateField: {"widget": DATE_PICKER}}
    inlines = [ContactInline]
    actions = ["archive", "restore"]

    def has_change_permission(self, request: HttpRequest, obj: Patient | None = None) -> bool:
        return not (obj and against_editing(obj)) and super().has_change_permission(request, obj)

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[Patient], search_term: str
    ) -> tuple[QuerySet[Patient], bool]:
        return matching(queryset, search_term), False

    def save_model(self, request: HttpRequest, obj: Patient, form: Any, change: bool) -> None:
        save_patient(obj, by=administrator(request))

    @admin.display(description=gettext_lazy("Erase"))
    def erasure(self, patient: Patient) -> str:
        if patient.erased_at or not patient.pk:
            return _("Erased") if patient.erased_at else "-"
        url = reverse("erase-patient", args=[patient.pk])
        return format_html('<a href="{}">{}</a>', url, _("Erase this patient permanently…"))

    @admin.action(description=gettext_lazy("Archive selected patients"))
    def archive(self, request: HttpRequest, patients: QuerySet[Patient]) -> None:
        self.apply(request, patients, archive_patient, _("Archived: %(count)s."))

    @admin.action(description=gettext_lazy("Restore selected patients"))
    def restore(self, request: HttpRequest, patients: QuerySet[Patient]) -> None:
        self.apply(request, patients, restore_patient, _("Restored: %(count)s."))
