"""An alert does not stay with someone who has gone. `TracksConfig` connects these."""

from collections.abc import Collection
from typing import Any

from accounts.models import User
from accounts.sessions import has_screen
from tracks import workflow
from tracks.facts import fact
from tracks.models import Track


def release_if_disabled(
    instance: User, created: bool, update_fields: Collection[str] | None, **signal: Any
) -> None:
    """Receives a user's `post_save`."""
    may_have_changed = update_fields is None or {"role", "is_active"} & {*update_fields}
    if may_have_changed and not created and not instance.can_operate:
        workflow.release_alerts(instance, why=fact("owner_disabled", owner=str(instance)))


def release_if_last_screen(user: User, **signal: Any) -> None:
    """Receives `left_screen`."""
    if Track.objects.open().filter(owner=user).exists() and not has_screen(user):
        workflow.release_alerts(user, why=fact("owner_logged_out", owner=str(user)))
