import re

import pytest
from django.conf import settings as real_settings
from django.utils import translation

from tests.browsing import assert_accessible, log_in


@pytest.mark.parametrize("path", ["/help/", "/help/leaflet/", "/help/leaflet/?in=nonsense"])
def test_only_the_installations_own_number_is_printed(client, viewer, settings, path):
    client.force_login(viewer)
    page = client.get(path).text
    assert "Staff, write one here" in page
    assert "help-number" not in page
    settings.MAS_HELP_PHONE, settings.HELP_PHONE_IS_SET = "020 7946 0000", True
    page = client.get(path).text
    assert "020 7946 0000" in page
    assert "No help number" not in page


def test_the_leaflet_is_in_the_language_asked_for_and_the_page_is_not(client, viewer):
    client.force_login(viewer)
    page = client.get("/help/leaflet/?in=de").text
    assert '<html lang="en-GB"' in page
    assert 'class="card wearers-leaflet" lang="de"' in page
    with translation.override("de"):
        assert translation.gettext("If you fall or need help") in page


def test_each_sheet_is_one_page_in_every_language(browser, serve, administrator):
    page = log_in(browser, serve(MAS_HELP_PHONE="+44 20 7946 0000"), administrator, path=None)
    for language, _ in real_settings.LANGUAGES:
        administrator.language = language
        administrator.save()
        for path in ["/help/", "/help/leaflet/"]:
            page.goto(path)
            if language == "en":
                assert_accessible(page)
            # As narrow as A4, and as short as US Letter.
            pdf = page.pdf(width="210mm", height="11in")
            assert len(re.findall(rb"/Type /Page\b", pdf)) == 1, (path, language)
