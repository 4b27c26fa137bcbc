import ast

import pytest
from django.db import IntegrityError, transaction

from accounts import access_log
from accounts.access_places import NAMES, name_of
from accounts.models import Access
from tests.factories import make_patient
from tests.harness.server import ROOT

URL = "/admin/accounts/access/"


@pytest.fixture
def entry(client, administrator, viewer):
    """Vic looked at Bea, and Adam at someone else."""
    bea, other = make_patient("Bea Quill", record_number="9000000001"), make_patient()
    access_log.record(viewer, Access.Action.VIEWED, [bea.pk], "patient page")
    access_log.record(administrator, Access.Action.VIEWED, [other.pk], "patient page")
    client.force_login(administrator)
    return Access.objects.get(user=viewer)


def test_it_is_searched_by_patient_or_by_member_of_staff(client, entry):
    for term in ["quill", "9000000001", str(entry.patient_id), "VIC"]:
        found = client.get(URL, {"q": term, "action__exact": "viewed"}).context["cl"].result_list
        assert list(found) == [entry]
    assert not client.get(URL, {"q": "9" * 30}).context["cl"].result_list


@pytest.mark.parametrize(
    ("where", "details", "name"),
    [
        ("API: alerts", {}, "API: Alerts"),
        ("admin: HL7 message", {}, "Admin: HL7 message"),
        ("merge waits", {"other": 7, "kept": 3}, "Merge patient 7 into 3 later"),
        (
            "responder link",
            {"id": 2, "alert": 9, "name": "100%"},
            "Link of responder 2, alert 9: 100%",
        ),
        ("mas backup", {}, "mas backup"),
    ],
)
def test_an_entry_says_where_in_the_words_of_the_screen(where, details, name):
    assert name_of(where, details) == name


def test_every_key_that_the_source_logs_has_a_name():
    loggers = ("access_log.record", "access_log.record_urgent_look", "log_view", "_logged", "look")
    packages = {path.parent for path in ROOT.glob("*/__init__.py")}
    sources = (path.read_text() for package in packages for path in package.rglob("*.py"))
    keys = {
        node.args[-1].value
        for source in sources
        if any(logger in source for logger in loggers)
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Call) and ast.unparse(node.func) in loggers
        if isinstance(node.args[-1], ast.Constant)
    }
    assert len(keys) > 25
    assert keys - NAMES.keys() == {"mas export_motion"}


def test_the_admin_cannot_add_change_or_delete_an_entry(client, entry):
    for path in ["add/", f"{entry.pk}/change/", f"{entry.pk}/delete/"]:
        assert client.post(URL + path, {"post": "yes"}).status_code == 403


def test_the_database_refuses_a_change(entry):
    with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
        Access.objects.update(where="nowhere")


@pytest.mark.only_on("postgresql", reason="On SQLite, `flush` must delete.")
def test_postgresql_refuses_a_deletion(entry):
    with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
        entry.delete()


def test_looks_at_two_alerts_are_two_entries_and_a_repeated_look_is_none(viewer):
    for alert in (1, 2, 1):
        access_log.record(viewer, Access.Action.VIEWED, [7], "alert page", id=alert)
    assert [entry.place for entry in Access.objects.order_by("pk")] == ["Alert 1", "Alert 2"]
