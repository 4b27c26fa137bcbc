"""What holds for every route."""

import re
from datetime import datetime, timedelta
from urllib.parse import urlsplit

import pytest

from monitoring.uptime import record_pulse
from tests.factories import client_for, make_alert

LISTS = ["/api/alerts", "/api/patients", "/api/devices", "/api/ambulances", "/api/escalation-steps"]
FOR_STAFF = [*LISTS, "/api/schema", "/api/docs", "/metrics"]


@pytest.fixture
def api(administrator):
    return client_for(administrator)


@pytest.mark.parametrize("path", [*FOR_STAFF, "/healthz", "/readyz"])
def test_a_trailing_slash_is_optional_and_never_redirects(api, path):
    record_pulse()
    assert [api.get(path + end).status_code for end in ("", "/")] == [200, 200]


@pytest.mark.parametrize("path", LISTS)
def test_every_list_has_the_same_shape(api, path):
    assert api.get(path).json() == {"results": [], "next": None}


@pytest.mark.parametrize("path", [*FOR_STAFF, "/api/events"])
def test_a_refusal_is_json_that_names_its_cause(client, device, path):
    stranger, wearer = client.get(path), client_for(device).get(path)
    assert (stranger.status_code, wearer.status_code) == (401, 403)
    assert "Bearer TOKEN" in stranger.json()["detail"]
    assert re.search("staff token|administrators", wearer.json()["detail"])


def test_times_carry_the_offset_of_the_configured_zone(api, settings):
    settings.TIME_ZONE = "Asia/Kolkata"
    alert = api.post(f"/api/alerts/{make_alert().pk}/respond").json()
    times = [alert["created_at"], alert["dispatch"]["requested_at"], alert["timeline"][0]["at"]]
    assert {datetime.fromisoformat(time).utcoffset() for time in times} == {timedelta(hours=5.5)}


def test_the_api_page_needs_no_internet(api):
    sources = re.findall(r'(?:src|href)="([^"]*)"', api.get("/api/docs").text)
    assert sources
    assert not [source for source in sources if urlsplit(source).netloc]
