"""Each list takes a fixed number of queries, however long it is. Intake's test is in api/."""

import pytest
from django.core.cache import caches
from django.db import connection
from django.test.utils import CaptureQueriesContext

from accounts.tokens import issue_token
from escalation.models import Step
from tests.factories import make_alert, make_device, make_patient, make_user
from tracks import workflow
from tracks.models import Ambulance

# Two of each page's are for the session and the user.
QUERIES = {
    "/": 12,
    "/desk/cards/?ids={first}": 6,
    "/desk/cards/?ids={all}": 6,
    "/wall/": 7,
    "/wall/cards/?ids={all}": 3,
    "/wall/status/?escalation": 8,
    "/alerts/": 4,
    "/patients/": 4,
    "/patients/?search=example": 5,
    "/patients/?search=xample": 5,
    "/ward/": 8,
    "/reports/": 5,
    "/api/alerts": 4,
    "/api/patients": 5,
    "/api/devices": 4,
    "/api/ambulances": 3,
    "/api/escalation-steps": 4,
    "/admin/accounts/access/": 5,
    "/admin/accounts/token/": 5,
    "/admin/accounts/user/": 5,
    "/admin/escalation/step/": 8,
    "/admin/patients/device/": 5,
    "/admin/patients/patient/": 5,
    "/admin/tracks/track/": 5,
    "/admin/tracks/ambulance/": 5,
}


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


def test_each_list_takes_its_number_of_queries(client, administrator, add_rows):
    def queries(path):
        # The first look also writes the access log.
        assert client.get(path).status_code == 200
        caches["desks"].clear()
        with CaptureQueriesContext(connection) as captured:
            client.get(path)
        return [query["sql"] for query in captured if "SAVEPOINT" not in query["sql"]]

    client.force_login(administrator)
    for names in ("a", "bcd"):
        ids = add_rows(names)
        taken = {path: queries(path.format(**ids)) for path in QUERIES}
        assert {path: len(statements) for path, statements in taken.items()} == QUERIES

    # Counting reads a whole table.
    counting = {path for path, statements in taken.items() if "COUNT(" in "".join(statements)}
    assert all(path.startswith("/admin/") for path in counting)
