import subprocess

import pytest
from django.core.exceptions import ImproperlyConfigured

from mas.settings import security
from tests.harness.server import MAS, environment


def test_djangos_deployment_checks_pass_with_an_https_base_url(tmp_path):
    check = subprocess.run(
        [*MAS, "check", "--deploy", "--fail-level", "WARNING"],
        env=environment(MAS_DATA_DIR=str(tmp_path), MAS_BASE_URL="https://mas.example.org"),
        capture_output=True,
        text=True,
    )
    assert check.returncode == 0, check.stderr


def test_pages_allow_nothing_inline_and_nothing_from_elsewhere(client, db):
    policy = client.get("/login/")["Content-Security-Policy"]
    assert "default-src 'self'" in policy
    assert "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy


@pytest.mark.parametrize(
    ("url", "sources"),
    [
        ("", []),
        ("/tiles/{z}/{x}/{y}.png", []),
        ("https://tiles.example.org/{z}/{x}/{y}.png?key=1", ["https://tiles.example.org"]),
        ("https://{s}.tiles.example.org/{z}/{x}/{y}.png", ["https://*.tiles.example.org"]),
        ("http://maps.example:8080/{z}/{x}/{y}", ["http://maps.example:8080"]),
    ],
)
def test_images_may_come_from_the_tile_server(monkeypatch, url, sources):
    monkeypatch.setenv("MAS_TILE_URL", url)
    assert security._tile_sources() == sources


def test_a_proxy_that_is_not_an_address_is_refused_by_name(monkeypatch):
    monkeypatch.setenv("MAS_TRUSTED_PROXIES", "10.0.0.1, caddy")
    with pytest.raises(ImproperlyConfigured, match=r"MAS_TRUSTED_PROXIES.*caddy"):
        security._trusted_proxies()
