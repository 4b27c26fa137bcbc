"""An index of the three-letter pieces of each patient's text, for finding the insides of words.

SQLite drops a table's triggers when it remakes the table, as it does for most changes of a column.
A later migration that changes `Patient` must then create them again.
"""

import re
from typing import Any

from django.db import migrations, models

from patients.text import fold

ADD = "INSERT INTO patients_trigrams (rowid, search_text) VALUES (new.id, new.search_text);"
REMOVE = """INSERT INTO patients_trigrams (patients_trigrams, rowid, search_text)
    VALUES ('delete', old.id, old.search_text);"""
CREATE = {
    "sqlite": [
        """CREATE VIRTUAL TABLE patients_trigrams USING fts5(search_text, content = '',
            tokenize = 'trigram case_sensitive 1', detail = none, columnsize = 0)""",
        "INSERT INTO patients_trigrams (rowid, search_text) SELECT id, search_text FROM patients_patient",
        f"CREATE TRIGGER trigrams_insert AFTER INSERT ON patients_patient BEGIN {ADD} END",
        f"CREATE TRIGGER trigrams_delete AFTER DELETE ON patients_patient BEGIN {REMOVE} END",
        f"""CREATE TRIGGER trigrams_update AFTER UPDATE OF search_text ON patients_patient
            WHEN old.search_text != new.search_text BEGIN {REMOVE} {ADD} END""",
    ],
    # Not pg_trgm, which not every PostgreSQL has.
    "postgresql": [
        """CREATE FUNCTION patients_trigrams(text) RETURNS text[] IMMUTABLE STRICT COST 1000
            LANGUAGE sql AS 'SELECT array(
                SELECT substr($1, start, 3) FROM generate_series(1, length($1) - 2) AS start)'""",
        """CREATE INDEX patients_by_trigram ON patients_patient
            USING gin (patients_trigrams(search_text))""",
    ],
}
DROP = {
    "sqlite": [
        *(f"DROP TRIGGER trigrams_{change}" for change in ("insert", "delete", "update")),
        "DROP TABLE patients_trigrams",
    ],
    "postgresql": ["DROP FUNCTION patients_trigrams CASCADE"],
}


def fill(apps: Any, editor: Any) -> None:
    patients = apps.get_model("patients", "Patient").objects.filter(erased_at=None)
    rows = patients.values_list("id", "phone", "name", "record_number", "ward", "address")
    texts = [(fold(" ".join([*parts, re.sub(r"\D", "", phone)])), pk) for pk, phone, *parts in rows]
    with editor.connection.cursor() as cursor:
        cursor.executemany("UPDATE patients_patient SET search_text = %s WHERE id = %s", texts)


def create(apps: Any, editor: Any) -> None:
    for statement in CREATE[editor.connection.vendor]:
        editor.execute(statement)


def drop(apps: Any, editor: Any) -> None:
    for statement in DROP[editor.connection.vendor]:
        editor.execute(statement)


class Migration(migrations.Migration):
    dependencies = [("patients", "0001_initial")]

    operations = [
        migrations.AddField(
            "patient", "search_text", models.TextField(db_default="", default="", editable=False)
        ),
        migrations.RunPython(fill, migrations.RunPython.noop),
        migrations.RunPython(create, drop),
    ]
