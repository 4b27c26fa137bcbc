"""Made-up staff, patients, devices and alerts."""

from rest_framework.test import APIClient

from accounts.models import Role, User
from accounts.tokens import issue_token
from patients.devices import register_device
from patients.models import Device
from patients.wards import WardFinder, set_scope, store_ward
from tracks import calls, intake, workflow
from tracks.callers import HelpCall
from tracks.patient_changes import save_patient

PASSWORD = "a made-up password"


def make_user(username, role=Role.OPERATOR, **fields):
    return User.objects.create_user(username, password=PASSWORD, role=role, **fields)


def make_ward_user(username, *wards, community=False, **fields):
    """Someone who sees only these wards."""
    user = make_user(username, **fields)
    set_scope(user, [store_ward(name) for name in wards], community=community)
    return user


def make_patient(name="Ada Example", contacts=None, **fields):
    return edit(None, name=name, contacts=contacts, **fields)


def edit(patient, contacts=None, **fields):
    """As staff would. A ward is given by its name."""
    if "ward" in fields:
        fields["ward"] = WardFinder()(fields["ward"])
    return save_patient(patient, fields, contacts=contacts, by=None).patient


def make_device(patient=None, name="Phone", **fields):
    """A device, with its `token` and `pairing_url`. With no patient it is a gateway."""
    device = Device(name=name, patient=patient, gateway=patient is None, **fields)
    registration = register_device(device, by=None)
    device.token, device.pairing_url = registration.token, registration.pairing_url
    return device


def make_button(place="Bathroom", **fields):
    """A device that belongs to a place, with its `token`."""
    device = Device(name="Button", place=place, **fields)
    device.token = register_device(device, by=None).token
    return device


def make_alert(device=None, **signal):
    return calls.take(
        HelpCall(intake.Signal(**signal)), device or make_device(make_patient())
    ).track


def client_for(caller):
    """An API client that calls as this user or device."""
    client = APIClient()
    token = issue_token(caller) if isinstance(caller, User) else caller.token
    client.credentials(HTTP_AUTHORIZATION=f"Bearer {token}")
    return client


def end(alert, by, outcome="helped"):
    """Take an emergency, and finish it once help has arrived."""
    workflow.respond(alert.pk, by=by, takeover=True)
    workflow.dispatch(alert.pk, by=by, state="arrived")
    return workflow.finish(alert.pk, by=by, outcome=outcome)
