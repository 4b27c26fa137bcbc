"""Which tables there are. They are taken from the migrations, so a backup outlives its release."""

from collections.abc import Set
from typing import Any

from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

Migration = tuple[str, str]
"""An app and a migration's name."""

# Of no use after a restart or an hour. Sessions would also let whoever holds a backup log in.
TRANSIENT = {
    "api.probe",
    "axes.accessattempt",
    "axes.accessattemptexpiration",
    "exchange.upload",
    "exchange.uploadpart",
    "monitoring.pulse",
    "sessions.session",
    "tracks.change",
}
# Migrating fills these. They are kept, because the admin's history refers to their ids.
GENERATED = {"auth.permission", "contenttypes.contenttype"}


def applied() -> set[Migration]:
    return set(MigrationRecorder(connection).applied_migrations())


def are_known(migrations: Set[Migration]) -> bool:
    return migrations <= set(MigrationLoader(None).graph.nodes)


def models_at(migrations: Set[Migration]) -> dict[str, Any]:
    """The models, by label, as these migrations left them."""
    if not migrations:
        return {}
    state = MigrationLoader(None).graph.make_state(sorted(migrations))
    models = state.apps.get_models(include_auto_created=True)
    return {m._meta.label_lower: m for m in models if m._meta.managed and not m._meta.proxy}
