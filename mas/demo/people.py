"""The demo's staff, patients and devices. All are made up; the numbers are reserved for fiction."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db import transaction

from accounts.models import User
from escalation.models import Step
from patients.devices import Registration, register_device
from patients.models import Device, Patient
from patients.wards import store_ward
from tracks.models import Ambulance
from tracks.patient_changes import save_patient

AT_HOME = [
    ("Edith Marsh", "Takes warfarin. Allergic to penicillin.", "Key safe by the side door, 4417."),
    ("Harold Okafor", "Type 2 diabetes, on insulin.", "The neighbour at number 9 has a key."),
    (
        "Mei Lindqvist",
        "Left hip replaced. Hard of hearing.",
        "Second floor, no lift. Door code 28.",
    ),
    ("Arthur Rahman", "Parkinson's disease.", "The back door is unlocked. Friendly dog."),
    ("Rosa Whitfield", "", "The warden holds a key."),
    ("Ivan Doyle", "Pacemaker. Takes apixaban.", ""),
    ("Grace Novak", "Early dementia: may say that she is well when she is not.", "Key safe, 9031."),
    ("Samuel Ferreira", "Epilepsy.", "Ground floor, first door on the left."),
]
INSTRUCTIONS = {"Mei Lindqvist": "She may not hear the phone, so do not wait for an answer."}
ON_WARDS = [
    "Olive Brandt", "Tomas Ashby", "Nadia Pember", "Walter Singh", "Iris Kowalski", "Leo Hartley",
]  # fmt: skip
RELATIVES = [("Anna", "daughter"), ("Peter", "son")]


@dataclass(frozen=True)
class People:
    user: User
    yours: Registration
    """The phone that the visitor plays. The simulation leaves it alone."""
    phones: list[Registration]
    forgotten: Registration
    """A pendant that checks in once, and never again."""
    smoke_alarm: Registration
    wearables: list[Registration]


@transaction.atomic
def create_people(password: str, *, pager_url: str) -> People:
    user = User.objects.create_superuser("demo", password=password, name="Demo operator")
    for number in (1, 2, 3):
        Ambulance.objects.create(name=f"Ambulance {number}", phone=f"+44 7700 90090{number}")
    Step.objects.create(name="Demo pager", after_seconds=20, url=pager_url, service="JSON")

    at_home = [
        _patient(
            number,
            name,
            medical_notes=risks,
            access_notes=access,
            instructions=INSTRUCTIONS.get(name, ""),
        )
        for number, (name, risks, access) in enumerate(AT_HOME)
    ]
    on_wards = [
        _patient(
            20 + number, name, ward=store_ward(f"Ward {3 + number // 4}"), bed=str(number % 4 + 1)
        )
        for number, name in enumerate(ON_WARDS)
    ]
    *phones, yours = (_device(patient, "Phone") for patient in at_home[:-1])
    return People(
        user=user,
        yours=yours,
        phones=phones,
        forgotten=_device(at_home[-1], "Pendant", check_in_seconds=10),
        smoke_alarm=_device(at_home[2], "Smoke alarm", at_home=True),
        wearables=[_device(patient, "Waist sensor") for patient in on_wards],
    )


def _patient(number: int, name: str, **fields: Any) -> Patient:
    values = dict(
        # One word, so that the wall does not take "up" for a surname.
        name=f"{name} (made-up)",
        record_number=f"DEMO-{1001 + number}",
        date_of_birth=date(1934 + number * 5 % 17, number % 12 + 1, number + 3),
        address=f"{number * 7 + 4} Example Road, London",
        phone=f"+44 20 7946 00{number + 10}",
        **fields,
    )
    contacts = [
        {
            "name": f"{first} {name.split()[-1]}",
            "relation": relation,
            "phone": f"07700 900{n}{number:02}",
        }
        for n, (first, relation) in enumerate(RELATIVES)
    ]
    return save_patient(None, values, contacts=contacts, by=None).patient


def _device(patient: Patient, name: str, **fields: Any) -> Registration:
    return register_device(Device(patient=patient, name=name, **fields), by=None)
