"""A patient's devices. A secret is in the reply to the request that made it, and nowhere else."""

from collections.abc import Sequence
from copy import copy

import segno
from django.conf import settings
from django.contrib import messages
from django.db import IntegrityError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from accounts import access_log
from accounts.guards import StaffRequest
from pages.desk.records.device_kinds import PHONE, DeviceOfKindForm, kind_of, kinds_on_offer
from pages.desk.records.device_tests import state_of_test
from pages.desk.records.forms import DeviceForm
from pages.desk.records.patients import form_methods, log_view, unerased
from patients.devices import Registration, change_device, register_device
from patients.models import Device, Patient
from patients.pairing import offer_pairing
from tracks.archiving import revoke_device
from web.integrations import ClientSetup, DeviceKind, client_setups


@form_methods
def add(request: StaffRequest, pk: int) -> HttpResponse:
    patient = unerased(pk, request.user)
    typed = request.POST if request.method == "POST" else None
    kinds = kinds_on_offer()
    kind = kinds.get((typed or request.GET).get("kind", ""))
    form = DeviceOfKindForm(typed, instance=Device(patient=patient), kind=kind, user=request.user)
    if form.is_valid():
        try:
            new = register_device(form.instance, by=request.user)
        except IntegrityError:
            identifier_was_taken(form)
        else:
            return _show_setup(request, new, kind)
    return _show_form(request, patient, form, kind=kind, kinds=[] if kind else kinds.values())


@form_methods
def edit(request: StaffRequest, pk: int, device_id: int) -> HttpResponse:
    patient = unerased(pk, request.user)
    device = get_object_or_404(patient.devices, pk=device_id, revoked_at=None)
    typed, kind = request.POST if request.method == "POST" else None, kind_of(device)
    form = DeviceOfKindForm(typed, instance=copy(device), kind=kind, user=request.user)
    if form.is_valid():
        try:
            change_device(device, form.cleaned_data, by=request.user)
        except IntegrityError:
            identifier_was_taken(form)
        else:
            messages.success(request, _("The device is saved."))
            return redirect(patient)
    return _show_form(request, patient, form, device=device, kind=kind)


@require_POST
def pair(request: StaffRequest, pk: int, device_id: int) -> HttpResponse:
    patient = unerased(pk, request.user)
    device = get_object_or_404(patient.devices, pk=device_id)
    if device.is_revoked:
        messages.warning(request, _("That device is revoked. Pair the phone as a new one."))
        return redirect(patient)
    access_log.record(request.user, access_log.Action.CHANGED, [patient.pk], "pairing link")
    return _show_secrets(request, device, offer_pairing(device))


@require_POST
def revoke(request: StaffRequest, pk: int, device_id: int) -> HttpResponse:
    patient = unerased(pk, request.user)
    revoke_device(get_object_or_404(patient.devices, pk=device_id), by=request.user)
    messages.success(request, _("The device is revoked. It can no longer call for help."))
    return redirect(patient)


def identifier_was_taken(form: DeviceForm) -> None:
    form.add_error("identifier", _("Another device has just been given this identifier."))


def _show_form(
    request: StaffRequest, patient: Patient, form: DeviceForm, **context: object
) -> HttpResponse:
    log_view(request, [patient], "device form")
    context |= {"patient": patient, "form": form}
    return render(request, "records/device_form.html", context)


def _show_setup(request: StaffRequest, new: Registration, kind: DeviceKind | None) -> HttpResponse:
    """With no kind, every way that takes a token."""
    if kind is None:
        clients = client_setups(new.token)
        return _show_secrets(request, new.device, new.pairing_url, new.token, clients)
    if kind.identifier_label:
        return redirect("test-device", new.device.pk)
    if kind.key == PHONE:
        return _show_secrets(request, new.device, new.pairing_url)
    clients = [kind.client_setup(new.token)] if kind.client_setup else []
    return _show_secrets(request, new.device, None, new.token, clients, kind)


def _show_secrets(
    request: StaffRequest,
    device: Device,
    pairing_url: str | None,
    token: str = "",
    clients: Sequence[ClientSetup] = (),
    kind: DeviceKind | None = None,
) -> HttpResponse:
    context = state_of_test(device) | {
        "kind": kind,
        "patient": device.patient,
        "token": token,
        "base_url": settings.MAS_BASE_URL,
        "pairing_url": pairing_url,
        "pairing_code": pairing_url and _qr_code(pairing_url),
        "clients": [(client, client.scan and _qr_code(client.url)) for client in clients],
    }
    return render(request, "records/device_secrets.html", context)


def _qr_code(url: str) -> str:
    return segno.make_qr(url, error="m").svg_data_uri(scale=6, light="white")
