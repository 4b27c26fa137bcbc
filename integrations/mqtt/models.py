from django.db import models


class BrokerLease(models.Model):
    """The one row says which node is connected. Two with one client id would evict each other."""

    node = models.CharField(max_length=64)
    renewed_at = models.DateTimeField()

    def __str__(self) -> str:
        return self.node


class LastingAlarm(models.Model):
    """A device whose every report says "sos" or "fall", and which has called for that already."""

    topic_digest = models.CharField(max_length=64, unique=True)
    state = models.CharField(max_length=200)
    others = models.CharField(max_length=16, help_text="A digest of the rest of its last report.")

    def __str__(self) -> str:
        return self.state
