"""Against a real mosquitto."""

import pytest

from integrations.mqtt.listener import BrokerListener
from tests.factories import make_device
from tests.harness.loopback import eventually
from tests.harness.mosquitto import Mosquitto
from tracks.models import Message

TOPIC, PRESS = "zigbee2mqtt/Bed 4", '{"action": "emergency", "battery": 87}'


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path / "broker") as broker:
        yield broker


@pytest.fixture
def button(patient):
    return make_device(patient, "Button", identifier=TOPIC)


def hear(listener, count):
    eventually(lambda: listener.listen() or Message.objects.count() >= count)
    listener.listen()
    assert Message.objects.count() == count


def test_mas_serve_hears_a_press(serve, broker, button):
    server = serve(worker=True, MAS_MQTT_URL=broker.url)
    eventually(lambda: server.get("/healthz").ok)
    broker.publish(TOPIC, PRESS, qos=0)
    assert eventually(button.tracks.first).battery == 87


def test_a_press_waits_while_mas_is_away_and_a_retained_one_is_old(broker, button):
    broker.publish(TOPIC, PRESS, retain=True)
    listener = BrokerListener(broker.url)
    hear(listener, 0)
    listener.close()
    broker.publish(TOPIC, PRESS)
    listener = BrokerListener(broker.url)
    hear(listener, 1)
    listener.close()


def test_a_press_whose_acknowledgement_was_lost_counts_once(broker, button):
    listener = BrokerListener(broker.url)
    listener.listen()
    listener.client.ack = lambda *_: None
    broker.publish(TOPIC, PRESS)
    hear(listener, 1)
    listener.close()
    hear(listener, 1)
    listener.close()


def test_a_second_node_stands_by_and_takes_over(broker, button, settings, tmp_path):
    first, second = BrokerListener(broker.url), BrokerListener(broker.url)
    first.listen()
    settings.MAS_DATA_DIR = tmp_path / "broker"
    with pytest.raises(OSError, match="stands by"):
        second.listen()
    settings.MAS_DATA_DIR = tmp_path
    first.close()
    broker.publish(TOPIC, PRESS)
    settings.MAS_DATA_DIR = tmp_path / "broker"
    hear(second, 1)
    second.close()


def test_it_says_why_it_cannot_listen_and_comes_back(broker, button):
    with pytest.raises(OSError, match="refused the connection"):
        BrokerListener(broker.url.replace("made", "wrong")).listen()
    listener = BrokerListener(broker.url)
    listener.listen()
    broker.publish("zigbee2mqtt/bridge/state", '{"state": "offline"}')
    with pytest.raises(OSError, match="Zigbee2MQTT"):
        eventually(listener.listen)
    broker.stop()
    with pytest.raises(OSError, match="was lost"):
        listener.listen()
    broker.start()
    listener.listen()
    broker.publish(TOPIC, PRESS)
    hear(listener, 1)
    listener.close()
