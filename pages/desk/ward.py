"""The ward page: each patient who has a device, and how that device is doing."""

from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet
from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import pgettext_lazy

from accounts import access_log
from accounts.guards import StaffRequest
from monitoring import technical_alerts
from monitoring.models import Stream
from pages.desk.alert_status import standing_of
from pages.desk.board.ward_filter import scope_of_desk
from pages.desk.pagination import page_of
from patients.models import Device, Patient
from patients.text import natural_key, ward_key
from patients.wards import Scope, Ward, scope_of
from tracks.models import Track
from tracks.terms import Kind, Site

ACTIVITIES = {
    "lying": pgettext_lazy("activity", "Lying"),
    "upright": pgettext_lazy("activity", "Sitting or standing"),
    "moving": pgettext_lazy("activity", "Moving"),
    "walking": pgettext_lazy("activity", "Walking"),
    "running": pgettext_lazy("activity", "Running"),
}
SLOWEST_READINGS = timedelta(minutes=1)

BEDS_ON_A_PAGE = 120
# No index sorts patients in the wards' order, so first try to fill the page from this many wards.
FIRST_WARDS = 8


@dataclass(frozen=True)
class Wearable:
    device: Device
    words: str
    is_well: bool
    stream: Stream | None = None

    @property
    def battery_is_low(self) -> bool:
        return technical_alerts.is_low(self.device.battery)


@dataclass(frozen=True)
class Bed:
    patient: Patient
    wearables: list[Wearable]
    alerts: list[Track]
    """The gravest first."""

    @property
    def ward(self) -> str:
        return str(self.patient.ward or "")

    @property
    def tone(self) -> str:
        if self.alerts and self.alerts[0].is_urgent:
            return standing_of(self.alerts[0]).tone
        if any(alert.kind == Kind.FAULT for alert in self.alerts):
            return "warning"
        is_well = all(each.is_well and not each.battery_is_low for each in self.wearables)
        return "" if is_well else "warning"


def on_wards(ward: str = "", scope: Scope | None = None, most_wards: int = 0) -> QuerySet[Patient]:
    """Inpatients who have a device with them."""
    with_them = _in_use().exclude(at_home=True).filter(patient=OuterRef("pk"))
    patients = _current(scope).filter(Exists(with_them))
    if ward:
        patients = patients.filter(ward__keys__key=ward_key(ward))
    elif most_wards:
        patients = patients.filter(ward__in=Ward.objects.all()[:most_wards])
    return patients.filter(ward__isnull=False).order_by("ward__sort_key", "bed", "pk")


def streaming_elsewhere(scope: Scope | None = None) -> QuerySet[Patient]:
    streaming = _in_use().filter(pk__in=Stream.objects.values("device")).values("patient")
    patients = _current(scope).filter(pk__in=streaming).filter(ward=None)
    return patients.order_by("sort_name", "pk")


def beds_of(patients: list[Patient], scope: Scope | None = None) -> list[Bed]:
    """By ward, and with bed 2 before bed 10."""
    devices: dict[int | None, list[Wearable]] = {patient.pk: [] for patient in patients}
    alerts: dict[int | None, list[Track]] = {patient.pk: [] for patient in patients}
    inpatients, left_at_home = {patient.pk for patient in patients if patient.ward_id}, set()
    for device in _in_use().filter(patient__in=patients).select_related("stream").order_by("pk"):
        if device.at_home and device.patient_id in inpatients:
            left_at_home.add(device.pk)
        else:
            devices[device.patient_id].append(_wearable(device))
    opened = Track.objects.open_within(scope).filter(patient__in=patients).select_related("owner")
    for alert in sorted(opened, key=lambda alert: (not alert.is_emergency, alert.sort.priority)):
        is_in_the_home = alert.site == Site.HOME and alert.patient_id in inpatients
        is_about_home_device = not alert.is_urgent and alert.device_id in left_at_home
        if not (is_in_the_home or is_about_home_device):
            alerts[alert.patient_id].append(alert)
    beds = (Bed(patient, devices[patient.pk], alerts[patient.pk]) for patient in patients)
    return sorted(beds, key=_position)


def _position(bed: Bed) -> tuple[bool, str, str]:
    return not bed.ward, natural_key(ward_key(bed.ward)), natural_key(bed.patient.bed.casefold())


def _current(scope: Scope | None) -> QuerySet[Patient]:
    return (
        Patient.objects.within(scope)
        .filter(deleted_at=None)
        .select_related("ward")
        .only("name", "ward", "bed", "on_leave", "instructions")
    )


def _in_use() -> QuerySet[Device]:
    return Device.objects.filter(revoked_at=None)


def _wearable(device: Device) -> Wearable:
    now, stream = timezone.now(), getattr(device, "stream", None)
    if device.last_seen_at is None:
        return Wearable(device, _("Never connected"), is_well=False)
    if stream is None:
        allowed = technical_alerts.allowed_silence(device.check_in_seconds or 0)
        if allowed and now > device.last_seen_at + allowed:
            return Wearable(device, _("Not reporting"), is_well=False)
        if device.is_undecided_hub:
            return Wearable(device, _("May be in their home"), is_well=False)
        return Wearable(device, _("Sends no motion data"), is_well=True)
    if now > stream.silent_at and not _is_between_slow_readings(stream):
        # Its last posture is left out: it may since have come off, or its wearer have fallen.
        return Wearable(
            device, _("Not reporting: falls are not detected"), is_well=False, stream=stream
        )
    if stream.problem:
        return Wearable(device, stream.get_problem_display(), is_well=False, stream=stream)
    words = str(ACTIVITIES.get(stream.activity, ""))
    return Wearable(device, words, is_well=True, stream=stream)


def _is_between_slow_readings(stream: Stream) -> bool:
    return bool(stream.problem) and timezone.now() < stream.heard_at + SLOWEST_READINGS


def ward(request: StaffRequest) -> HttpResponse:
    return render(request, "ward/ward.html", _context(request))


def live_beds(request: StaffRequest) -> HttpResponse:
    return render(request, "ward/beds.html", _context(request))


def _context(request: StaffRequest) -> dict[str, Any]:
    name = request.GET.get("ward", "").replace("\0", "")
    scope = scope_of(request.user) if name else scope_of_desk(request)
    page = page_of(request, on_wards(name, scope, FIRST_WARDS), BEDS_ON_A_PAGE)
    if not (name or page.next):
        page = page_of(request, on_wards(name, scope), BEDS_ON_A_PAGE)
    if not name:
        # Paged side by side, because one query for both could use no index.
        others = page_of(request, streaming_elsewhere(scope), BEDS_ON_A_PAGE)
        page = replace(page, rows=page.rows + others.rows, next=page.next or others.next)
    access_log.record(request.user, access_log.Action.VIEWED, [p.pk for p in page.rows], "ward")
    shown = beds_of(page.rows, scope)
    to_check = sum(bed.tone == "warning" for bed in shown)
    return {"ward": name, "page": page, "beds": shown, "to_check": to_check}
