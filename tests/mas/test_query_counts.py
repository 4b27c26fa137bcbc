"""A list takes no more queries when it is longer. Intake's test is in api/."""

import pytest
from django.core.cache import caches

from accounts.tokens import issue_token
from escalation.models import Step
from tests.factories import make_alert, make_device, make_patient, make_user
from tests.queries import queries_of
from tracks import workflow
from tracks.models import Ambulance

LISTS = [
    "/",
    "/desk/cards/?ids={first}",
    "/desk/cards/?ids={all}",
    "/wall/",
    "/wall/cards/?ids={all}",
    "/wall/status/?escalation",
    "/alerts/",
    "/patients/",
    "/patients/?search=example",
    "/patients/?search=xample",
    "/ward/",
    "/reports/",
    "/api/alerts",
    "/api/patients",
    "/api/devices",
    "/api/ambulances",
    "/api/escalation-steps",
    "/admin/accounts/access/",
    "/admin/accounts/token/",
    "/admin/accounts/user/",
    "/admin/escalation/step/",
    "/admin/patients/device/",
    "/admin/patients/patient/",
    "/admin/tracks/track/",
    "/admin/tracks/ambulance/",
]


@pytest.fixture
def add_rows(db):
    """Adds to every list but that of the steps, which are few and take a query each."""
    Step.objects.create(after_seconds=60, url="json://127.0.0.1")

    def add(names):
        alerts = []
        for name in names:
            user, ambulance = make_user(name), Ambulance.objects.create(name=name)
            issue_token(user)
            waiting, answered = (
                make_alert(make_device(make_patient(ward=ward, contacts=[{"name": "Kin"}])))
                for ward in ("East", "")
            )
            workflow.respond(answered.pk, by=user)
            workflow.dispatch(answered.pk, by=user, state="en_route", ambulance_id=ambulance.pk)
            alerts += [waiting.pk, answered.pk]
        return {"first": alerts[0], "all": ",".join(map(str, alerts))}

    return add


def test_no_lists_queries_grow_with_its_rows(client, administrator, add_rows):
    def queries(path):
        # The first look also writes the access log.
        assert client.get(path).status_code == 200
        caches["desks"].clear()
        return queries_of(lambda: client.get(path))

    client.force_login(administrator)
    counts = []
    for names in ("a", "bcd"):
        ids = add_rows(names)
        taken = {path: queries(path.format(**ids)) for path in LISTS}
        counts.append({path: len(statements) for path, statements in taken.items()})
    assert counts[0] == counts[1]
    assert counts[1]["/desk/cards/?ids={all}"] == counts[1]["/desk/cards/?ids={first}"]

    # Counting reads a whole table.
    counting = {path for path, statements in taken.items() if "COUNT(" in "".join(statements)}
    assert all(path.startswith("/admin/") for path in counting)
