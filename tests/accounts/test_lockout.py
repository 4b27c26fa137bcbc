from ipaddress import ip_network

import pytest

from accounts.lockout import client_address


@pytest.mark.parametrize(
    ("peer", "forwarded", "client"),
    [
        ("192.0.2.1", "", "192.0.2.1"),
        ("192.0.2.1", "198.51.100.1", "192.0.2.1"),
        ("127.0.0.1", "", "127.0.0.1"),
        ("127.0.0.1", "198.51.100.1, 192.0.2.1", "192.0.2.1"),
        ("127.0.0.1", "198.51.100.1, 192.0.2.1, 10.0.0.7", "192.0.2.1"),
        ("::ffff:127.0.0.1", "192.0.2.1:5123", "192.0.2.1"),
        ("127.0.0.1", "[2001:db8::1]:5123", "2001:db8::"),
        ("2001:db8::2", "", "2001:db8::"),
        ("127.0.0.1", "unknown", "127.0.0.1"),
        ("", "192.0.2.1", None),
    ],
)
def test_only_a_trusted_proxy_is_believed(rf, settings, peer, forwarded, client):
    settings.MAS_TRUSTED_PROXIES = [*settings.MAS_TRUSTED_PROXIES, ip_network("10.0.0.0/24")]
    assert client_address(rf.get("/", REMOTE_ADDR=peer, HTTP_X_FORWARDED_FOR=forwarded)) == client
