import pytest

from accounts.models import User
from escalation.models import Responder, Step
from patients.search import find_patients
from patients.wards import Ward, find_ward
from tests.factories import (
    PASSWORD,
    client_for,
    make_alert,
    make_device,
    make_patient,
    make_ward_user,
)


@pytest.fixture
def api(administrator):
    return client_for(administrator)


def url_of(name):
    return f"/api/wards/{find_ward(name).pk}"


def names_seen_by(user):
    return sorted(p["name"] for p in client_for(user).get("/api/patients").json()["results"])


def test_wards_are_listed_in_natural_order_page_by_page(api):
    for name in ("Ward 10", "Ward 2", "Ward 1"):
        assert api.post("/api/wards", {"name": name}).status_code == 201
    first = api.get("/api/wards?limit=2").json()
    wards = first["results"] + api.get(first["next"]).json()["results"]
    assert [ward["name"] for ward in wards] == ["Ward 1", "Ward 2", "Ward 10"]


@pytest.mark.parametrize("taken", [{"name": "3"}, {"name": "New", "aliases": ["STROKE"]}])
def test_a_name_means_one_ward(api, taken):
    api.post("/api/wards", {"name": "Ward 3", "aliases": ["Stroke"]})
    reply = api.post("/api/wards", taken)
    assert (reply.status_code, Ward.objects.count()) == (400, 1)
    assert "already means Ward 3" in reply.json()["detail"]


def test_a_rename_reaches_records_alerts_steps_and_search_and_the_old_name_still_works(api):
    patient = make_patient(ward="3", bed="4")
    alert, moved_at = make_alert(make_device(patient)), patient.ward_changed_at
    step = Step.objects.create(after_seconds=0, ward="ward 3")
    assert api.patch(url_of("3"), {"name": "Oak"}).json()["aliases"] == ["3"]
    for row in (patient, alert, step):
        row.refresh_from_db()
        assert row.ward == "Oak"
    assert (patient.bed, patient.ward_changed_at) == ("4", moved_at)
    assert list(find_patients("oak")) == [patient]
    assert step.covers("fall", make_patient(ward="Ward 3").ward)
    assert Ward.objects.count() == 1


def test_an_alias_that_is_taken_away_leaves_its_patients_on_a_ward_of_their_own(api):
    step = Step.objects.create(after_seconds=0, ward="Oak")
    api.post("/api/wards", {"name": "Oak", "aliases": ["Elm", "Ash"]})
    make_patient(ward="elm")
    step.refresh_from_db()
    assert step.covers("fall", "elm")
    api.patch(url_of("Oak"), {"aliases": []})
    step.refresh_from_db()
    assert not step.covers("fall", "elm")
    assert list(map(str, Ward.objects.all())) == ["elm", "Oak"]


def test_a_merge_carries_patients_staff_responders_and_steps(api):
    make_patient("Ann", ward="Oak"), make_patient("Bea", ward="Elm")
    one, both = make_ward_user("one", "Elm"), make_ward_user("both", "Elm", "Oak")
    step = Step.objects.create(after_seconds=0, ward="Elm")
    responder = Responder.objects.create(name="Nina")
    responder.wards.add(find_ward("Elm"))
    assert api.post(f"{url_of('Oak')}/merge", {"ward_id": find_ward("Oak").pk}).status_code == 400
    merged = api.post(f"{url_of('Oak')}/merge", {"ward_id": find_ward("Elm").pk}).json()
    assert (merged["name"], merged["aliases"]) == ("Oak", ["Elm"])
    assert names_seen_by(one) == names_seen_by(both) == ["Ann", "Bea"]
    step.refresh_from_db()
    assert step.ward == responder.wards.get().name == "Oak"


def test_a_scope_that_empties_never_turns_into_everything(api):
    make_patient("Ann", ward="Oak"), make_patient("Cyd")
    assert api.delete(url_of("Oak")).status_code == 409
    deleted, emptied = make_ward_user("one", "Elm"), make_ward_user("two", "Oak")
    assert api.delete(url_of("Elm")).status_code == 204
    api.patch(f"/api/staff/{emptied.pk}", {"wards": [], "community": False})
    assert names_seen_by(deleted) == names_seen_by(emptied) == []
    api.patch(f"/api/staff/{emptied.pk}", {"scoped": False})
    assert names_seen_by(emptied) == ["Ann", "Cyd"]


def test_staff_are_made_changed_and_disabled(api, client):
    make_patient("Ann", ward="Ward 3"), make_patient("Bea", ward="Ward 4"), make_patient("Cyd")
    new = {"username": "nina", "role": "operator", "password": PASSWORD, "wards": ["3"]}
    for wrong in ({"wards": ["5"]}, {"password": "123"}, {"role": "boss"}):
        reply = api.post("/api/staff", new | wrong)
        assert (reply.status_code, *reply.json()) == (400, *wrong, "detail")
    made = api.post("/api/staff", new).json()
    assert (made["wards"], "password" in made) == (["Ward 3"], False)
    nina = User.objects.get(pk=made["id"])
    assert nina.check_password(PASSWORD)
    assert names_seen_by(nina) == ["Ann"]
    api.patch(f"/api/staff/{nina.pk}", {"community": True})
    assert names_seen_by(nina) == ["Ann", "Cyd"]
    assert api.delete(f"/api/staff/{nina.pk}").status_code == 204
    assert api.get(f"/api/staff/{nina.pk}").json()["is_active"] is False


def test_someone_given_no_wards_sees_everything(api):
    given = {"username": "nina", "role": "viewer", "wards": [], "community": False}
    assert api.post("/api/staff", given).json()["scoped"] is False


def test_the_last_administrator_stays(api, administrator):
    url = f"/api/staff/{administrator.pk}"
    assert api.patch(url, {"role": "viewer"}).status_code == api.delete(url).status_code == 409
