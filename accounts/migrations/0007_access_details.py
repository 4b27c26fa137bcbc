"""An entry's numbers and names move out of `where`. Each entry still says what it said."""

import re
from importlib import import_module
from typing import Any

from django.db import migrations, models
from django.db.models.functions import JSONObject, Substr

guard = import_module("accounts.migrations.0002_access_log_is_append_only")

# The first that fits counts.
PLACES = {
    "assign alert": r"assign alert (?P<id>\d+)",
    "merged": r"merge of (?P<other>\d+) into (?P<kept>\d+)",
    "merge waits": r"merge of (?P<other>\d+) into (?P<kept>\d+), to wait",
    "keyholder": r"keyholder (?P<id>\d+)",
    "keyholder link": r"link of responder (?P<id>\d+), alert (?P<alert>\d+): Keyholder (?P=id)",
    "responder link": r"link of responder (?P<id>\d+), alert (?P<alert>\d+): (?P<name>.*)",
}


def convert(apps: Any, editor: Any) -> None:
    log = apps.get_model("accounts", "Access").objects
    # In one statement, because there is one for every look at an alert.
    looks = log.filter(where__regex=r"^alert [0-9]+$")
    looks.update(details=JSONObject(id=Substr("where", len("alert ") + 1)), where="alert page")
    for pk, where in list(log.filter(where__regex="^[a-z ]+ [0-9]").values_list("pk", "where")):
        for key, pattern in PLACES.items():
            if found := re.fullmatch(pattern, where, re.DOTALL):
                log.filter(pk=pk).update(where=key, details=found.groupdict())
                break


class Migration(migrations.Migration):
    dependencies = [("accounts", "0006_translatable_names")]

    operations = [
        migrations.RunPython(guard.remove, guard.add),
        migrations.AddField(
            "access",
            "details",
            models.JSONField(db_default={}, default=dict, help_text="The values in its name."),
        ),
        migrations.RunPython(convert, migrations.RunPython.noop),
        migrations.RunPython(guard.add, guard.remove),
    ]
