"""None of these tests has a database, and so none of these routes may need one."""

import shutil

from django.contrib.staticfiles import finders
from PIL import Image


def test_the_number_to_ring_is_in_the_page_itself(client, settings):
    settings.MAS_HELP_PHONE = "+44 20 7946 0999"
    assert 'href="tel:+442079460999">Ring +44 20 7946 0999<' in client.get("/phone/").text


def test_the_manifests_icons_are_what_it_says(client):
    icons = client.get("/phone/manifest.webmanifest").json()["icons"]
    for icon in icons:
        with Image.open(finders.find(icon["src"].removeprefix("/static/"))) as image:
            assert f"{image.width}x{image.height}" == icon["sizes"]
    assert {icon["sizes"] for icon in icons} == {"192x192", "512x512"}


def test_a_changed_file_makes_a_new_service_worker(client, settings, tmp_path):
    before = client.get("/phone/worker.js")
    assert "no-cache" in before["Cache-Control"]
    shutil.copytree(finders.find("phone"), tmp_path / "phone")
    settings.STATICFILES_DIRS = [tmp_path, *settings.STATICFILES_DIRS]
    assert client.get("/phone/worker.js").text == before.text
    (tmp_path / "phone/gate.js").write_text("// The next release.")
    assert client.get("/phone/worker.js").text != before.text
