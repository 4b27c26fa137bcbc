from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, pgettext

from pages.desk.admin.base import HistoryAdmin
from tracks import timeline
from tracks.local_time import format_local
from tracks.models import Ambulance, Track


@admin.register(Track)
class AlertAdmin(HistoryAdmin):
    """Read-only: an alert changes through the workflow or not at all."""

    list_display = ["__str__", "kind", "status", "patient", "created_at", "owner", "outcome"]
    list_filter = ["status", "kind", "outcome"]
    list_select_related = ["patient", "owner"]
    fields = readonly_fields = (
        "on_the_desk", "kind", "status", "patient", "device", "count", "owner", "outcome",
        "created_at", "finished_at", "history",
    )  # fmt: skip

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    @admin.display(description=gettext_lazy("On the desk"))
    def on_the_desk(self, track: Track) -> str:
        return format_html('<a href="{}">{}</a>', track.get_absolute_url(), _("Open this alert"))

    @admin.display(description=gettext_lazy("Timeline"))
    def history(self, track: Track) -> str:
        entries = (
            (format_local(entry.at, "DAY_AND_SECOND"), entry.by or "MAS", entry.text)
            for entry in timeline.read(track)
        )
        return format_html_join("", "<div>{} · {} · {}</div>", entries)


@admin.register(Ambulance)
class AmbulanceAdmin(admin.ModelAdmin[Ambulance]):
    list_display = ["name", "phone", "in_service", "state"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Ambulance]:
        return Ambulance.objects.with_alert()

    @admin.display(description=gettext_lazy("Status"))
    def state(self, ambulance: Any) -> str:
        if ambulance.alert_id:
            return _("Busy with alert %(id)s") % {"id": ambulance.alert_id}
        return pgettext("an ambulance", "Free")
