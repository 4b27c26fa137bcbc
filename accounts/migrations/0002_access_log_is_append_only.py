"""The database itself refuses to rewrite the access log.

SQLite guards against changes only: it has no TRUNCATE, so `flush` must be able to delete. It also
drops a table's triggers when a migration rebuilds the table, so such a migration must add it again.
"""

from typing import Any

from django.db import migrations

ADD = {
    "sqlite": [
        "CREATE TRIGGER append_only BEFORE UPDATE ON accounts_access "
        "BEGIN SELECT RAISE(ABORT, 'The access log is append-only.'); END"
    ],
    "postgresql": [
        "CREATE FUNCTION accounts_append_only() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
        "RAISE integrity_constraint_violation USING MESSAGE = 'The access log is append-only.'; "
        "END $$",
        "CREATE TRIGGER append_only BEFORE UPDATE OR DELETE ON accounts_access "
        "FOR EACH ROW EXECUTE FUNCTION accounts_append_only()",
    ],
}
REMOVE = {
    "sqlite": "DROP TRIGGER append_only",
    "postgresql": "DROP FUNCTION accounts_append_only CASCADE",
}


def add(apps: Any, editor: Any) -> None:
    for statement in ADD[editor.connection.vendor]:
        editor.execute(statement)


def remove(apps: Any, editor: Any) -> None:
    editor.execute(REMOVE[editor.connection.vendor])


class Migration(migrations.Migration):
    dependencies = [("accounts", "0001_initial")]
    operations = [migrations.RunPython(add, remove)]
