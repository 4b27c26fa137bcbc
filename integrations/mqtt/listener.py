"""The connection to the broker, which one node holds at a time, by a lease.

Its session is persistent, so the broker keeps what comes while no node is connected.
"""

import socket
import time
from datetime import timedelta
from typing import Any
from urllib.parse import parse_qs, unquote, urlsplit

from django.conf import settings
from django.core.management.base import CommandError
from django.db.models import Q
from django.utils import timezone
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from accounts.tokens import digest
from integrations.mqtt.intake import BrokerMessages, Published
from integrations.mqtt.models import BrokerLease

KEEP_ALIVE_SECONDS = 10
RENEW_SECONDS = 2
TURN_SECONDS = 0.5
LEASE = "/lease"

LEASE_LASTS = timedelta(seconds=8)


def make_listener() -> "BrokerListener":
    if not settings.MAS_MQTT_URL:
        raise CommandError("MAS_MQTT_URL is not set.")
    return BrokerListener(settings.MAS_MQTT_URL)


class BrokerListener:
    def __init__(self, url: str) -> None:
        self.url, self.messages = urlsplit(url), BrokerMessages()
        self.client: Client | None = None
        self._is_subscribed, self._failure = False, ""
        self._renew_at = 0.0

    def listen(self) -> None:
        try:
            self._hold_lease()
            self._serve(self.client or self._connect())
        except OSError:
            self.close()
            raise
        if self.messages.offline_bridges:
            raise OSError("Zigbee2MQTT says that it is offline.")

    def close(self) -> None:
        """Give up the lease too, so that another node can connect."""
        client, self.client = self.client, None
        if client:
            client.disconnect()
        self._is_subscribed, self._failure, self._renew_at = False, "", 0
        self.messages.database.attempt(LEASE, _give_up_lease)

    def _hold_lease(self) -> None:
        if time.monotonic() < self._renew_at:
            return
        database = self.messages.database
        # While the database cannot say, every node connects: one of them then gets each call.
        if database.attempt(LEASE, _take_lease) is False:
            raise OSError("another node is connected to the broker, and this one stands by.")
        database.attempt(LEASE, self.messages.lasting.save)
        self._renew_at = time.monotonic() + RENEW_SECONDS

    def _connect(self) -> Client:
        url, is_tls = self.url, self.url.scheme == "mqtts"
        options = {name: values[-1] for name, values in parse_qs(url.query).items()}
        client = Client(
            CallbackAPIVersion.VERSION2,
            client_id=options.get("client_id", "mas"),
            clean_session=False,
            manual_ack=True,
        )
        if url.username:
            client.username_pw_set(unquote(url.username), url.password and unquote(url.password))
        if is_tls:
            client.tls_set(ca_certs=options.get("ca"))
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message = self._on_message
        self.messages.database.attempt(LEASE, self.messages.lasting.load)
        self.messages.offline_bridges.clear()
        client.connect(
            url.hostname or "", url.port or (8883 if is_tls else 1883), KEEP_ALIVE_SECONDS
        )
        self.client = client
        return client

    def _serve(self, client: Client) -> None:
        """Until its turn is over, and the broker has taken the subscription."""
        began = time.monotonic()
        while time.monotonic() < began + TURN_SECONDS or not self._is_subscribed:
            result = client.loop(0.1)
            if self._failure:
                raise OSError(self._failure)
            if result != MQTTErrorCode.MQTT_ERR_SUCCESS:
                raise OSError("the connection to the broker was lost.")
            if not self._is_subscribed and time.monotonic() > began + KEEP_ALIVE_SECONDS / 2:
                raise OSError("the broker does not answer.")

    def _on_connect(self, client: Client, _: Any, flags: Any, reason: ReasonCode, __: Any) -> None:
        if reason.is_failure:
            self._failure = f"the broker refused the connection: {reason}."
        else:
            prefix = unquote(self.url.path).strip("/")
            client.subscribe(f"{prefix}/#" if prefix else "#", qos=1)

    def _on_subscribe(self, client: Client, _: Any, mid: int, reasons: Any, __: Any) -> None:
        self._is_subscribed = True
        if any(reason.is_failure for reason in reasons):
            self._failure = "the broker refused the subscription."

    def _on_message(self, client: Client, _: Any, sent: MQTTMessage) -> None:
        # What waited in the session comes before the answer to the subscription.
        self._is_subscribed = True
        message = Published(
            sent.topic, bytes(sent.payload), sent.mid, bool(sent.retain), bool(sent.dup)
        )
        if not self._failure and self.messages.take(message):
            client.ack(sent.mid, sent.qos)
        else:
            # The broker sends it again only on a new connection.
            self._failure = self._failure or "a call could be neither stored nor kept on disk."


def _take_lease() -> bool:
    """Take or renew it. A node that has restarted need not wait for its own lease to end."""
    now, node = timezone.now(), _this_node()
    is_free = Q(node=node) | ~Q(renewed_at__range=(now - LEASE_LASTS, now + LEASE_LASTS))
    if BrokerLease.objects.filter(is_free).update(node=node, renewed_at=now):
        return True
    return BrokerLease.objects.get_or_create(pk=1, defaults={"node": node, "renewed_at": now})[1]


def _give_up_lease() -> None:
    BrokerLease.objects.filter(node=_this_node()).delete()


def _this_node() -> str:
    return digest(f"{socket.gethostname()} {settings.MAS_DATA_DIR}")
