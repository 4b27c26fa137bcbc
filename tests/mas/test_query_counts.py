"""No list asks the database once for each of its rows."""

from collections import Counter

from django.core.cache import caches
from django.db import connection
from django.test.utils import CaptureQueriesContext

from patients.wards import set_scope, store_ward
from tests.escalation.people import ask, make_responder
from tests.factories import (
    client_for,
    edit,
    end,
    make_alert,
    make_button,
    make_device,
    make_patient,
    make_ward_user,
)

PAGES = [
    "/", "/wall/", "/alerts/", "/patients/", "/patients/?search=ada", "/patients/1/", "/ward/",
    "/buttons/", "/on-duty/", "/shift/", "/reports/", "/reports/report.csv", "/patients/export/",
    "/api/alerts", "/api/patients", "/api/patients/1/stays", "/api/devices", "/api/responders",
]  # fmt: skip
FOR_ADMINISTRATORS = [
    "/api/wards", "/api/staff", "/metrics", "/admin/patients/patient/",
    "/admin/patients/device/", "/admin/patients/ward/",
    "/admin/escalation/responder/", "/admin/accounts/user/",
]  # fmt: skip


def fill_ward(name, operator):
    ward, patient = store_ward(name), make_patient(ward=name, bed="1")
    device = make_device(patient, check_in_seconds=60)
    for kind in ("fall", "fall"):
        end(make_alert(device, kind=kind), operator, "fell_unhurt")
    make_alert(device), make_alert(device, kind="low_battery"), make_alert(make_button(ward=ward))
    make_alert(make_device(patient, at_home=True))
    make_alert(make_device(make_patient(ward=name, on_leave=True)))
    make_responder(None, name, name), ask(ward=ward), make_ward_user(name, name)
    return ward


def test_more_wards_take_no_more_queries(administrator, operator, client):
    def count_queries():
        counts = Counter()
        for user, urls in [(administrator, PAGES + FOR_ADMINISTRATORS), (nurse, PAGES)]:
            client.force_login(user)
            api = client_for(user)
            for url in urls:
                for cache in caches.all():
                    cache.clear()
                caller = api if url.startswith(("/api/", "/metrics")) else client
                with CaptureQueriesContext(connection) as queries:
                    reply = caller.get(url.replace("/1/", f"/{mover.pk}/"))
                    reply.getvalue()
                assert reply.status_code == 200, url
                counts[user.username, url] = sum(q["sql"].startswith("SELECT") for q in queries)
        return counts

    wards, mover = [fill_ward("Elm", operator)], make_patient(ward="Elm")
    nurse = make_ward_user("nina", "Elm")
    before = count_queries()
    for name in ("Oak", "Ash"):
        wards.append(fill_ward(name, operator))
        edit(mover, ward=name)
    set_scope(nurse, wards)
    assert dict(count_queries() - before) == {}
