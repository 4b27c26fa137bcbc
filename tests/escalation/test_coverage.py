import pytest

from escalation.models import Step
from patients.wards import store_ward
from tests.factories import client_for, make_alert, make_button, make_device, make_patient


@pytest.mark.parametrize(
    ("ward", "kind", "is_covered"),
    [("ÉAST", "fall", True), ("East", "sos", False), ("West", "fall", False), ("", "fall", False)],
)
def test_an_alert_that_no_step_covers_says_so(client, operator, ward, kind, is_covered):
    Step.objects.create(after_seconds=0, ward=store_ward("east"), kinds=["fall"])
    track = make_alert(make_device(make_patient(ward=ward)), kind=kind)
    client.force_login(operator)
    page = client.get(track.get_absolute_url()).text
    assert ("No escalation step covers this alert" not in page) == is_covered
    reply = client_for(operator).get(f"/api/alerts/{track.pk}")
    assert reply.json()["covered_by_step"] is is_covered


def test_the_admin_lists_uncovered_wards_and_flags_a_stored_url(client, administrator):
    for ward in ("East", "West", "North", ""):
        make_patient(ward=ward)
    make_button(ward=store_ward("Hall"))
    Step.objects.create(after_seconds=0, ward=store_ward("east"), url="json://127.0.0.1")
    local = Step.objects.create(
        after_seconds=0, ward=store_ward("West"), kinds=["fall"], url="syslog://"
    )
    client.force_login(administrator)
    page = client.get("/admin/escalation/step/").text
    for gap in (
        "West: SOS",
        "North: Fall, SOS",
        "Hall: Fall, SOS",
        "Patients with no ward: Fall, SOS",
    ):
        assert f"<li>{gap}</li>" in page
    assert "East:" not in page
    assert page.count("Check: This URL names a service on the server") == 1

    changed = client_for(administrator).patch(f"/api/escalation-steps/{local.pk}", {"name": "Log"})
    assert "server itself" in changed.json()["url_fault"]
