"""Who viewed, changed or exported which patient."""

from collections.abc import Iterable
from datetime import timedelta

from django.utils import timezone

from accounts.models import Access, User

Action = Access.Action

# A live page fetches itself again on every change. That is one look, not hundreds.
ONE_LOOK = timedelta(minutes=5)


def record(
    user: User | None, action: Action, patient_ids: Iterable[int | None], where: str
) -> None:
    """Log an access. `where` names the page, route or command, and holds no patient data."""
    now = timezone.now()
    ids = {patient_id for patient_id in patient_ids if patient_id is not None}
    if action == Action.VIEWED and ids:
        recent = Access.objects.filter(
            patient_id__in=ids, at__gt=now - ONE_LOOK, user=user, action=action, where=where
        )
        ids -= set(recent.values_list("patient_id", flat=True))
    Access.objects.bulk_create(
        (Access(at=now, user=user, action=action, patient_id=pk, where=where) for pk in ids),
        batch_size=1000,
    )
