"""Fills a benchmark's database: python -m benchmarks.seed PATIENTS PAST_ALERTS.

Patient N has device N, whose token is `site.token(N)`, and there is one gateway. Prints a staff
token and session keys.
"""

import random
import sys
from datetime import timedelta

import django

from tracks.facts import fact

django.setup()

from django.db import connection, transaction  # noqa: E402
from django.db.models import Model  # noqa: E402
from django.test import Client  # noqa: E402
from django.utils import timezone  # noqa: E402

from accounts.models import Role, User  # noqa: E402
from accounts.tokens import digest, issue_token  # noqa: E402
from benchmarks.site import GATEWAY_TOKEN, name, token, tracker  # noqa: E402
from patients.models import Device, Patient, SearchWord  # noqa: E402
from patients.wards import store_ward  # noqa: E402
from tracks.models import Dispatch, Event, Message, Track  # noqa: E402

ALERTS_A_DAY = 1000
STAFF = 50
HISTORY: list[type[Model]] = [Track, Message, Event, Dispatch]


def add_patients(count: int) -> None:
    for first in range(1, count + 1, 5000):
        patients = [
            Patient(
                name=name(number),
                record_number=f"R{number:07}",
                address=f"{number} Example Road",
                ward=store_ward(f"Ward {number % 7}") if number <= 100 else None,
                medical_notes="Takes anticoagulants.",
            )
            for number in range(first, min(first + 5000, count + 1))
        ]
        for patient in patients:
            patient.tidy()
        Patient.objects.bulk_create(patients)
        SearchWord.objects.bulk_create(
            SearchWord(patient_id=p.pk, word=word)
            for p in patients
            for word in p.searchable_words()
        )
        Device.objects.bulk_create(
            Device(
                name="Phone",
                patient_id=p.pk,
                token_digest=digest(token(p.pk)),
                identifier=tracker(p.pk),
            )
            for p in patients
        )


def add_history(count: int, patients: int, operator: User) -> None:
    """One day's finished alerts, with a message, a dispatch and an event each, copied backwards."""
    chance, now, days = random.Random(2), timezone.now(), count // ALERTS_A_DAY
    for number in range(ALERTS_A_DAY):
        at = now - timedelta(days=1.1 - number / ALERTS_A_DAY)
        responded, arrived = (at + timedelta(seconds=chance.uniform(5, s)) for s in (90, 900))
        pk, patient = count - ALERTS_A_DAY + number + 1, number % patients + 1
        track = Track.objects.create(
            pk=pk, patient_id=patient, device_id=patient, kind=chance.choice(["fall", "sos"]),
            status=3, occurred_at=at, created_at=at, owner=operator, responded_at=responded,
            finished_at=arrived, ending="finished",
            outcome=chance.choice(["helped", "false_alarm"]),
        )  # fmt: skip
        Message.objects.create(pk=pk, track=track, kind=track.kind, received_at=at)
        Event.objects.create(
            pk=pk, track=track, at=responded, kind="responded", facts=fact("responded")
        )
        Dispatch.objects.create(
            pk=pk, track=track, state="arrived", team="ambulance", requested_at=responded,
            arrived_at=arrived, ended_at=arrived,
        )  # fmt: skip
    for model in HISTORY:
        _copy_backwards(model, count, days - 1, patients)


def _copy_backwards(model: type[Model], count: int, days: int, patients: int) -> None:
    values = {}
    for field in model._meta.concrete_fields:
        column = value = f'"{field.column}"'
        if field.column in ("id", "track_id"):
            value = f"{column} - n * {ALERTS_A_DAY}"
        elif model is Track and field.column in ("patient_id", "device_id"):
            value = f"(id - n * {ALERTS_A_DAY}) * 7919 % {patients} + 1"
        elif field.get_internal_type() == "DateTimeField" and connection.vendor == "sqlite":
            value = f"datetime({column}, '-' || n || ' days')"
        elif field.get_internal_type() == "DateTimeField":
            value = f"{column} - n * interval '1 day'"
        values[column] = value
    table = model._meta.db_table
    with connection.cursor() as cursor:
        cursor.execute(f"""
            WITH RECURSIVE days(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM days WHERE n < {days})
            INSERT INTO {table} ({", ".join(values)}) SELECT {", ".join(values.values())}
            FROM days CROSS JOIN {table} WHERE n <= {days} ORDER BY n DESC, id
        """)
        if connection.vendor == "postgresql":
            cursor.execute(f"SELECT setval('{table}_id_seq', {count})")


def log_in(user: User) -> str | None:
    browser = Client()
    browser.force_login(user)
    return browser.session.session_key


def main(patients: int, past_alerts: int) -> None:
    with transaction.atomic():
        user = User.objects.create_user("bench", role=Role.ADMINISTRATOR)
        add_patients(patients)
        Device.objects.create(name="Gateway", gateway=True, token_digest=digest(GATEWAY_TOKEN))
        if past_alerts:
            add_history(past_alerts, patients, user)
    if connection.vendor == "postgresql":
        # As autovacuum would have by now. It leaves alone the tables that were never written to.
        filled: list[type[Model]] = [Patient, SearchWord, Device, *(HISTORY if past_alerts else [])]
        with connection.cursor() as cursor:
            cursor.execute(f"VACUUM ANALYZE {', '.join(m._meta.db_table for m in filled)}")
    colleagues = (User.objects.create_user(f"desk{n}", role=Role.OPERATOR) for n in range(1, STAFF))
    print(issue_token(user), *map(log_in, [user, *colleagues]))


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
