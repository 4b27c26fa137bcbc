from contextlib import suppress
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from accounts import access_log
from accounts.admin import RevokedFilter
from pages.desk.admin.base import HistoryAdmin, administrator
from pages.desk.records.forms import DEVICE_LABELS, BaseDeviceForm
from patients.devices import change_device, register_device
from patients.models import Device, Patient
from tracks.archiving import revoke_device


class DeviceAdminForm(BaseDeviceForm):
    class Meta:
        labels = DEVICE_LABELS

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # Not in `Meta`, whose help would also stand under a patient who cannot be changed.
        if patient := self.fields.get("patient"):
            patient.help_text = _(
                "Click the magnifying glass to choose. Do not type the record number."
            )


@admin.register(Device)
class DeviceAdmin(HistoryAdmin):
    form = DeviceAdminForm
    list_display = ["name", "patient", "gateway", "last_seen_at", "battery", "revoked_at"]
    list_filter = ["gateway", RevokedFilter]
    list_select_related = ["patient"]
    search_fields = ["name", "identifier", "patient__name"]
    # A drop-down shows names alone. The list tells namesakes apart, and a look at it is logged.
    raw_id_fields = ["patient"]
    actions = ["revoke"]

    def get_readonly_fields(self, request: HttpRequest, obj: Device | None = None) -> list[str]:
        # A device that changed hands would take one patient's alerts and positions to another.
        return ["patient", "gateway", "last_seen_at", "battery", "revoked_at"] if obj else []

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        form = context["adminform"].form
        # The form for a new device shows the name beside an id that was typed or is in the URL.
        if "patient" in form.fields:
            with suppress(Patient.DoesNotExist, ValueError):
                chosen = Device(patient=Patient.objects.get(pk=form["patient"].value()))
                self.log_access(request, access_log.Action.VIEWED, chosen)
        return super().render_change_form(request, context, *args, **kwargs)

    def save_model(self, request: HttpRequest, obj: Device, form: Any, change: bool) -> None:
        if change:
            changes = {name: form.cleaned_data[name] for name in form.changed_data}
            change_device(obj, changes, by=administrator(request))
        else:
            request.META["mas.registration"] = register_device(obj, by=administrator(request))

    def response_add(
        self, request: HttpRequest, obj: Device, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        # A page, not a message: messages are kept in a cookie or the session.
        title = _("Added %(device)s for %(patient)s") if obj.patient else _("Added %(device)s")
        context = self.admin_site.each_context(request) | {
            "title": title % {"device": obj, "patient": obj.patient},
            "registration": request.META["mas.registration"],
        }
        return TemplateResponse(request, "admin/new_device.html", context)

    @admin.action(description=gettext_lazy("Revoke selected devices"))
    def revoke(self, request: HttpRequest, devices: QuerySet[Device]) -> None:
        self.apply(request, devices, revoke_device, _("Revoked: %(count)s."))
