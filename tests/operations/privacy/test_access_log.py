import pytest
from django.db import IntegrityError, transaction

from accounts import access_log
from accounts.models import Access
from tests.factories import make_patient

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
