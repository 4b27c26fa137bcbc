from django.db import models


class Probe(models.Model):
    """The row that /readyz writes to prove that an alert could be stored. It holds nothing."""

    padding = models.TextField()

    def __str__(self) -> str:
        return f"Probe {self.pk}"
