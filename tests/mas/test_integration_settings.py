from importlib import reload

import pytest
from django.core.exceptions import ImproperlyConfigured

from mas.settings import integrations


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("MAS_DESK_PHONE", "the desk"),
        ("MAS_DC09_BIND", "9009"),
        ("MAS_DC09_KEY", "secret"),
        ("MAS_MQTT_URL", "http://mas:secret@127.0.0.1"),
        ("MAS_MQTT_URL", "mqtt://mas:1#secret@127.0.0.1"),
    ],
)
def test_a_bad_setting_is_named_and_no_secret_is_quoted(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(ImproperlyConfigured, match=name) as refusal:
        reload(integrations)
    assert "secret" not in str(refusal.value)
