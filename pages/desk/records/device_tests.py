"""The test with which a device's set-up ends."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from accounts.guards import StaffRequest
from pages.desk.records.device_kinds import kind_of
from pages.desk.records.patients import form_methods, log_view
from patients.models import Device
from tracks import button_tests
from tracks.models import ButtonTest, Message
from tracks.rules import ActionRefused
from tracks.terms import Kind


@form_methods
def try_device(request: StaffRequest, device_id: int) -> HttpResponse:
    in_use = Device.objects.visible_to(request.user).filter(gateway=False, revoked_at=None)
    device, refusal = get_object_or_404(in_use, pk=device_id), ""
    is_part = "HX-Request" in request.headers
    if request.method == "POST":
        refusal = _act(request, device)
        if not (refusal or is_part):
            return redirect("test-device", device.pk)
    context = state_of_test(device) | {"refusal": refusal}
    if not is_part:
        log_view(request, [device.patient] if device.patient else [], "device test")
        context |= {"patient": device.patient, "kind": kind_of(device)}
        return render(request, "records/device_setup.html", context)
    if request.GET.get("state") == context["state"]:
        # Nothing is replaced, so the button keeps its focus.
        return HttpResponse(status=204)
    return render(request, "records/device_test.html", context)


def state_of_test(device: Device) -> dict[str, Any]:
    test = ButtonTest.objects.select_related("tester").filter(device=device).first()
    state = test.state if test else "none"
    if test and state == ButtonTest.State.ARMED:
        # A phone or a program can send a test by itself, and a fall is never taken for one.
        since = test.due_at - button_tests.ARMED_FOR
        sent = Message.objects.filter(
            track__in=device.tracks.open().values("pk"), device=device, received_at__gte=since
        )
        kinds = set(sent.values_list("kind", flat=True))
        if kinds & {Kind.FALL, Kind.SOS}:
            state = "real"
        elif Kind.TEST in kinds:
            state = "sent"
        elif device.last_seen_at and device.last_seen_at >= since:
            state = "heard"
    return {"device": device, "test": test, "state": state}


def _act(request: StaffRequest, device: Device) -> str:
    """Why not, if it was refused."""
    try:
        match request.POST.get("do"):
            case "start":
                button_tests.arm(device, by=request.user)
            case "confirm":
                button_tests.confirm(device, by=request.user)
            case "stop":
                button_tests.disarm(device)
    except ActionRefused as refusal:
        return str(refusal)
    return ""
