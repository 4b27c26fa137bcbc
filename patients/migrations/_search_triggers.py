"""SQLite drops the search index's triggers whenever it remakes the table of patients."""

from importlib import import_module
from typing import Any

from django.db.migrations import RunPython
from django.db.migrations.operations.base import Operation


def keeping_search_triggers(*operations: Operation) -> list[Operation]:
    return [RunPython(RunPython.noop, _create), *operations, RunPython(_create, RunPython.noop)]


def _create(apps: Any, editor: Any) -> None:
    if editor.connection.vendor == "sqlite":
        for statement in import_module("patients.migrations.0002_search_text").CREATE["sqlite"]:
            if statement.startswith("CREATE TRIGGER"):
                editor.execute(statement.replace("TRIGGER", "TRIGGER IF NOT EXISTS", 1))
