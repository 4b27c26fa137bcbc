from typing import Any

import django.db.models.deletion
from django.db import migrations, models


def date_next_contact(apps: Any, editor: Any) -> None:
    """The true time was not kept. This one keeps their wearers' calls theirs, as they were."""
    devices = apps.get_model("patients", "Device").objects
    heard_since = devices.filter(last_seen_at__gt=models.F("handed_on_at"))
    heard_since.update(heard_again_at=models.F("handed_on_at"))


class Migration(migrations.Migration):
    dependencies = [("patients", "0018_search_by_more_spellings")]

    operations = [
        migrations.AddField(
            "device",
            "behind_by",
            models.PositiveIntegerField(editable=False, help_text="Seconds.", null=True),
        ),
        migrations.AddField(
            "device", "heard_again_at", models.DateTimeField(editable=False, null=True)
        ),
        migrations.AddField(
            "device",
            "former_patient",
            models.ForeignKey(
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="former_devices",
                to="patients.patient",
            ),
        ),
        migrations.RunPython(date_next_contact, migrations.RunPython.noop),
    ]
