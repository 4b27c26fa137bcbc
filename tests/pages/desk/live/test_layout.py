from datetime import date

from django.utils import timezone
from playwright.sync_api import expect

from accounts.models import User
from tests.browsing import assert_accessible, assert_fits, every_page, log_in
from tests.escalation.people import make_responder
from tests.factories import make_alert, make_device, make_patient, make_user
from tracks import workflow
from tracks.models import Track

RISKS = "Takes warfarin. Allergic to penicillin. Type 2 diabetes, on insulin. Hard of hearing. " * 2


def test_eight_alarms_fit_a_small_screen_under_its_warnings(
    server, browser, administrator, settings
):
    # With these, the menu is at its longest.
    User.objects.update(name="Adam Example")
    make_responder(None, "Nina", "Ward 3", phone="4410")
    for n in range(8):
        patient = make_patient(
            f"Margaret Featherstone {n}",
            date_of_birth=date(1941, 3, 4),
            address=f"Flat {n}, 120 Long Example Road, Leeds",
            medical_notes=RISKS,
        )
        fix = {"latitude": 53.8, "longitude": -1.5, "accuracy": 12} if n % 2 else {}
        server.post("/api/alerts", make_device(patient).token, **fix)
    page = log_in(browser, server, administrator, viewport={"width": 1366, "height": 768})
    cards = page.locator("#alarms .alert-card")
    expect(cards.get_by_role("button")).to_have_text(["Respond"] * 8)
    for n, card in enumerate(cards.all()):
        expect(card).to_contain_text(f"Margaret Featherstone {n}")
        expect(card).to_contain_text(f"Flat {n}, 120 Long Example Road")
        expect(card.locator(".signal time")).to_be_visible()

    def assert_fit_in_every_language(alarms):
        for language, _name in settings.LANGUAGES:
            User.objects.update(language=language)
            page.reload()
            expect(page.locator(f"html:lang({language}) #warnings > p")).to_have_count(2)
            expect(alarms).to_have_count(8)
            expect(alarms.last).to_be_in_viewport(ratio=1)

    assert_fit_in_every_language(cards)
    colleague = make_user("otto", name="Otto Featherstone-Example")
    for track in Track.objects.all():
        workflow.respond(track.pk, by=colleague)
    Track.objects.update(attention_at=timezone.now())
    assert_fit_in_every_language(page.locator("#alarms .stalled"))


def test_every_page_works_is_accessible_and_fits_a_phone_and_a_zoomed_screen(
    server, browser, administrator, gateway
):
    patient = make_patient(ward="Ward 3", medical_notes=RISKS, contacts=[{"name": "Bo"}])
    make_responder(None, "Nina", "Ward 3", phone="4410")
    workflow.respond(make_alert(make_device(patient)).pk, by=administrator)
    make_alert(gateway)
    alerts = [f"/alerts/{track.pk}/?search=ada" for track in Track.objects.all()]
    page = log_in(browser, server, administrator, path=None)
    seen, errors = set(), []
    # What the content security policy blocks is told here.
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    page.on("pageerror", lambda error: errors.append(error))
    for path in every_page(page, "/", *alerts):
        seen.add(path)
        expect(page.locator("#alarm-text")).to_have_text("1 alarm needs an answer")
        assert_fits(page)
        assert errors == [], path
        assert_accessible(page)
        # The policy blocks some of axe's own styles.
        errors.clear()
    assert {"/reports/", "/patients/import/", "/admin/patients/ward/"} <= seen
    page.goto("/no/")
    assert_fits(page)
    assert_accessible(page)
