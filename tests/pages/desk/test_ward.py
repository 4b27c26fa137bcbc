import re
from datetime import timedelta

import pytest
from django.utils import timezone
from django.utils.html import strip_tags
from playwright.sync_api import expect

from accounts.models import Access
from detection import synthetic
from monitoring import heartbeats
from pages.desk.ward import beds_of
from tests.browsing import assert_accessible, log_in
from tests.factories import make_alert, make_device, make_patient
from tests.harness.loopback import eventually
from tests.monitoring.wearables import EPOCH, in_seconds, stream
from tests.queries import queries_of
from tracks import archive, workflow


@pytest.fixture
def look(client, viewer):
    client.force_login(viewer)
    return lambda **query: " ".join(strip_tags(client.get("/ward/beds/", query).text).split())


def wearer(name, ward="East", bed="1", rows=None, **device_fields):
    device = make_device(make_patient(name, ward=ward, bed=bed), "Belt", **device_fields)
    stream(device, in_seconds(synthetic.still(2, lying=True) if rows is None else rows))
    return device


def test_monitored_patients_are_listed_by_ward_and_bed(look):
    wearer("Fourth", ward="")
    wearer("Third", ward="West")
    wearer("Second", bed="10")
    wearer("First", bed="2")
    make_patient("Unmonitored", ward="East")
    make_device(make_patient("Outpatient"))
    archive.archive_patient(wearer("Archived").patient, by=None)
    archive.revoke_device(wearer("Revoked"), by=None)
    names = r"First|Second|Third|Fourth|Unmonitored|Outpatient|Archived|Revoked"
    assert re.findall(names, look()) == ["First", "Second", "Third", "Fourth"]
    assert re.findall(names, look(ward="West")) == ["Third"]
    assert Access.objects.filter(where="ward").count() == 4


def test_a_bed_shows_posture_last_seen_battery_and_its_alert(look, time_machine):
    time_machine.move_to(EPOCH, tick=False)
    device = wearer("Ada")
    heartbeats.hear(device, battery=64)
    alert = make_alert(device)
    assert re.search(rf"Fall #{alert.pk} Lying Belt Seen \d+ s ago Battery 64%", look())


def test_a_bed_is_red_whenever_its_alert_sounds(operator, time_machine):
    alert = make_alert(wearer("Ada"))
    assert beds_of([alert.patient])[0].tone == "alarm"
    workflow.respond(alert.pk, by=operator)
    assert beds_of([alert.patient])[0].tone == "handled"
    time_machine.move_to(timezone.now() + timedelta(minutes=4))
    assert beds_of([alert.patient])[0].tone == "alarm"


def test_a_stream_that_has_stopped_is_not_calm_even_while_heartbeats_go_on(look, time_machine):
    time_machine.move_to(EPOCH, tick=False)
    device = wearer("Ada")
    time_machine.shift(11)
    heartbeats.hear(device)
    assert "1 to check" in look()
    assert "Not reporting" in look()
    assert "Lying" not in look()


def test_slow_unheard_and_overdue_devices_are_to_be_checked(look, time_machine):
    time_machine.move_to(EPOCH, tick=False)
    wearer("Slow", rows=synthetic.still(3, rate=4))
    wearer("Unheard", rows=[])
    heartbeats.hear(wearer("Overdue", rows=[], check_in_seconds=5))
    time_machine.shift(15)
    assert re.search("3 to check.*Too slow to detect falls.*Never connected.*Not reporting", look())


def test_the_queries_do_not_grow_with_the_ward(look):
    def with_more(wearers):
        for number in range(wearers):
            make_alert(wearer(f"Wearer {number}", ward="East" * (number % 2)))
        look()
        return len(queries_of(look))

    assert with_more(2) == with_more(12)


def test_the_page_is_live_and_says_when_it_is_not(server, browser, viewer):
    device = wearer("<b>Ada</b>", rows=[])
    page = log_in(browser, server, viewer, "/ward/", viewport={"width": 360, "height": 740})
    bed = page.locator(".bed")
    expect(bed).to_contain_text("<b>Ada</b>")
    expect(bed).to_contain_text("Never connected")
    bed.get_by_role("link").focus()

    # One long batch, so that it is a minute before it counts as silent.
    stream(device, [synthetic.walking(30)])
    expect(bed.get_by_text("Walking")).to_be_visible()
    expect(bed.get_by_role("link")).to_be_focused()
    assert_accessible(page)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    page.clock.install()
    page.reload()
    server.kill()
    eventually(lambda: page.clock.fast_forward(6000) or page.locator("#lost p").count())
    expect(bed.get_by_text("Walking")).to_be_hidden()


def test_wards_come_in_natural_order_under_one_name_each(client, operator):
    for ward in ("Ward 10", "Ward 2", "2", "Ward 1"):
        make_device(make_patient(ward=ward))
    client.force_login(operator)
    wards = [bed.ward for bed in client.get("/ward/").context["beds"]]
    assert wards == ["Ward 1", "Ward 2", "Ward 2", "Ward 10"]
    assert len(client.get("/ward/", {"ward": "ward2"}).context["beds"]) == 2


def test_a_device_at_home_neither_watches_a_bed_nor_alarms_there(look):
    hub = make_device(make_patient("Ada", ward="East"), "Hub", at_home=True)
    make_alert(hub, kind="sos")
    assert "Nobody is monitored" in look()

    pendant = make_device(hub.patient, "Pendant")
    assert [words in look() for words in ("Pendant", "Hub", "SOS")] == [True, False, False]
    make_alert(pendant, kind="sos")
    assert look().count("SOS") == 1


def test_a_hub_that_may_be_at_home_is_one_to_check(look):
    hub = make_device(make_patient(ward="East"), identifier="4217", identifier_type="account")
    heartbeats.hear(hub)
    assert "1 to check" in look()
    assert "May be in their home" in look()
