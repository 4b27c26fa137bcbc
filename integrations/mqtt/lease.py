"""Which node connects to the broker."""

import socket
from datetime import timedelta

from django.conf import settings
from django.db.models import Q
from django.utils import timezone

from accounts.tokens import digest
from integrations.mqtt.models import BrokerLease

LASTS = timedelta(seconds=8)


def take() -> bool:
    """Or renew. A node that has restarted need not wait for its own lease to end."""
    now, node = timezone.now(), _this_node()
    is_free = Q(node=node) | ~Q(renewed_at__range=(now - LASTS, now + LASTS))
    if BrokerLease.objects.filter(is_free).update(node=node, renewed_at=now):
        return True
    return BrokerLease.objects.get_or_create(pk=1, defaults={"node": node, "renewed_at": now})[1]


def give_up() -> None:
    BrokerLease.objects.filter(node=_this_node()).delete()


def _this_node() -> str:
    return digest(f"{socket.gethostname()} {settings.MAS_DATA_DIR}")
