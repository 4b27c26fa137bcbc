"""The access log in the admin: to search, and never to change."""

from typing import Any, cast

from django.contrib import admin
from django.core.paginator import Paginator
from django.db.models import Q, QuerySet
from django.db.models.functions import Coalesce
from django.http import HttpRequest, HttpResponse
from django.utils.functional import cached_property
from django.utils.html import format_html
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from accounts.models import Access, User
from patients.models import Patient
from patients.search import find_patients
from tracks.local_time import format_local


class FirstPages(Paginator):
    """Counting the whole log would take longer with every year. Filters reach the rest."""

    MOST_ENTRIES = 10_000

    @cached_property
    def count(self) -> int:
        return cast(QuerySet[Access], self.object_list)[: self.MOST_ENTRIES].count()


def _about(patients: QuerySet[Patient]) -> Q:
    """The log is never rewritten, so a merged person's entries are under each of their ids."""
    survivors = patients.order_by().values_list(Coalesce("merged_into", "pk"))
    merged = Patient.objects.filter(merged_into__in=survivors).values("pk")
    return Q(patient_id__in=survivors) | Q(patient_id__in=merged)


@admin.register(Access)
class AccessAdmin(admin.ModelAdmin):
    list_display = ["time", "who", "action", "patient", "page"]
    list_display_links = None
    list_filter = ["action", "at", "user"]
    list_select_related = ["user"]
    ordering = ["-id"]
    paginator = FirstPages
    show_full_result_count = False
    show_facets = admin.ShowFacets.NEVER
    search_fields = ["where"]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        hint = _("Search by a patient's name, record number or id, or by a member of staff")
        return super().changelist_view(request, {"title": _("Access log"), "subtitle": hint})

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[Access], search_term: str
    ) -> tuple[QuerySet[Access], bool]:
        term = search_term.replace("\0", "").strip()
        if not term:
            return queryset, False
        staff = User.objects.filter(Q(username__icontains=term) | Q(name__icontains=term))
        found = Q(user__in=staff)
        if term.isdecimal() and len(term) <= 18:
            # As words, a few digits would match half the phone numbers.
            found |= Q(patient_id=int(term))
            found |= _about(Patient.objects.filter(Q(pk=int(term)) | Q(record_number=term)))
        else:
            for archived in (False, True):
                found |= _about(find_patients(term, archived=archived))
        return queryset.filter(found), False

    @admin.display(description=gettext_lazy("time"), ordering="at")
    def time(self, entry: Access) -> str:
        return format_local(entry.at, "DAY_AND_SECOND")

    @admin.display(description=gettext_lazy("who"), ordering="user")
    def who(self, entry: Access) -> str:
        return entry.user.username if entry.user else entry.without_account

    @admin.display(description=gettext_lazy("patient"), ordering="patient_id")
    def patient(self, entry: Access) -> str:
        # No name, or reading the log would itself be a look at a hundred patients.
        if entry.patient_id is None:
            return _("Everyone")
        label = _("Patient %(id)s") % {"id": entry.patient_id}
        return format_html('<a href="/patients/{}/">{}</a>', entry.patient_id, label)

    @admin.display(description=gettext_lazy("where"), ordering="where")
    def page(self, entry: Access) -> str:
        return entry.place

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False
