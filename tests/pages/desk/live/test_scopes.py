from datetime import timedelta

from django.utils import timezone
from playwright.sync_api import expect

from tests.browsing import assert_accessible, click_and_load, log_in
from tests.factories import make_alert, make_device, make_patient, make_ward_user
from tracks import workflow
from tracks.models import Track


def test_a_widened_call_sounds_on_other_desks_until_its_own_ward_answers(
    server, open_desk, operator
):
    nurse = make_ward_user("nina", "Ward 3")
    scoped, narrowed = open_desk(server, nurse), open_desk(server, operator, "/desk/wards/")
    narrowed.get_by_label("Ward 3").check()
    click_and_load(narrowed.get_by_role("button", name="Show only these"))
    expect(narrowed.locator("#status")).to_have_attribute("data-connection", "live")

    alert = make_alert(make_device(make_patient("Bea Foreign", ward="Ward 4")))
    make_alert(make_device(make_patient("Ada Own", ward="3")), kind="test")
    for page in (scoped, narrowed):
        expect(page.locator("#board")).to_contain_text("Ada Own")
        expect(page.locator("#alarm-text")).to_have_text("1 test alert needs an answer")

    Track.objects.filter(pk=alert.pk).update(attention_at=timezone.now() - timedelta(hours=2))
    for page in (scoped, narrowed):
        expect(page.locator(f"#alert-{alert.pk}")).to_contain_text("Not your patient")
        page.get_by_role("heading", name="Waiting for an answer").click()
        expect(page.locator("#alarm-text")).to_have_text("1 alarm needs an answer")
        assert page.sound() == "high"

    click_and_load(scoped.get_by_role("link", name="Bea Foreign"))
    assert_accessible(scoped)
    workflow.respond(alert.pk, by=make_ward_user("fred", "Ward 4"))
    expect(narrowed.locator(f"#alert-{alert.pk}")).to_have_count(0)
    expect(scoped.locator("#alert")).to_contain_text("now with its own ward")
    expect(scoped.locator("#alarm-text")).to_have_text("1 test alert needs an answer")
    expect(scoped.locator("#status")).to_have_attribute("data-connection", "live")


def test_on_the_wall_a_long_alarms_name_leaves_room_for_the_place(browser, server, gateway):
    alert = make_alert(gateway, kind="sos", alarm="carbon_monoxide")
    wall = log_in(browser, server, make_ward_user("nina", "Ward 3"), "/wall/")
    card = wall.locator(f"#alert-{alert.pk}")
    expect(card).to_contain_text("Carbon monoxide")
    place = card.get_by_text("No location").bounding_box()
    assert place["width"] > card.bounding_box()["width"] / 2
