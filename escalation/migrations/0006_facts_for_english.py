from typing import Any

from django.db import migrations, models

import escalation.models
from tracks.migrations._stored_english import ERRORS, RECIPIENTS, facts_of, rewrite


def convert(apps: Any, editor: Any) -> None:
    deliveries = apps.get_model("escalation", "Delivery").objects.all()
    rewrite(deliveries, ["english_recipient", "english_error"], _delivery)


def _delivery(recipient: str, error: str) -> dict[str, Any]:
    return {"recipient": facts_of(recipient, RECIPIENTS), "error": facts_of(error, ERRORS)}


class Migration(migrations.Migration):
    dependencies = [("escalation", "0005_translatable_names")]

    operations = [
        migrations.RenameField("delivery", "recipient", "english_recipient"),
        migrations.RenameField("delivery", "error", "english_error"),
        migrations.AddField(
            "delivery",
            "recipient",
            models.JSONField(default=list, help_text="Facts, so that the name outlives a step."),
        ),
        migrations.AddField(
            "delivery",
            "error",
            models.JSONField(default=list, help_text="Facts: why the last attempt failed."),
        ),
        migrations.RunPython(convert, migrations.RunPython.noop),
        migrations.RemoveField("delivery", "english_recipient"),
        migrations.RemoveField("delivery", "english_error"),
        migrations.AlterField(
            "summons",
            "salt",
            models.CharField(
                default=escalation.models.new_salt, help_text="For its link.", max_length=32
            ),
        ),
    ]
