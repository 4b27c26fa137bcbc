from typing import Any

import django.db.models.deletion
from django.db import migrations, models


def ward(related_name: str, help_text: str) -> Any:
    return models.ForeignKey(
        "patients.ward",
        django.db.models.deletion.PROTECT,
        verbose_name="ward",
        null=True,
        related_name=related_name,
        db_index=False,
        db_constraint=False,
        help_text=help_text,
    )


SITES = [
    ("", "Wherever the patient is"),
    ("button", "A button that is fixed in one place"),
    ("home", "A device in the patient's home"),
    ("hub", "A hub that may be at the bedside or at home"),
]


class Migration(migrations.Migration):
    dependencies = [("tracks", "0011_facts_for_english"), ("patients", "0015_stays_and_ward_keys")]

    operations = [
        migrations.RenameField("track", "ward", "ward_text"),
        migrations.AddField(
            "track",
            "ward",
            ward("tracks", "Whose staff see it and are paged. None is the community."),
        ),
        migrations.AddField(
            "track", "raised_on", ward("+", "Where the call came in. Reports count by it.")
        ),
        migrations.AddField(
            "track", "leave_ward", ward("+", "The patient is on leave from it, so it is paged too.")
        ),
        migrations.AddField(
            "track",
            "site",
            models.CharField(max_length=8, choices=SITES, blank=True, default="", db_default=""),
        ),
        migrations.AddField(
            "track",
            "is_apart",
            models.BooleanField(
                default=False,
                db_default=False,
                help_text="It is at the home of a patient who is on a ward, and joins no bedside alert.",
            ),
        ),
        migrations.AddField(
            "track",
            "moved_at",
            models.DateTimeField(null=True, help_text="When its ward or patient last changed."),
        ),
        migrations.AddField(
            "track",
            "record",
            models.JSONField(null=True, help_text="The `RECORD` of its patient at its finish."),
        ),
        migrations.AddField(
            "message",
            "device_name",
            models.CharField(
                max_length=100, default="", db_default="", help_text="As it was called at the time."
            ),
        ),
        migrations.RemoveConstraint("track", "one_open_emergency"),
        migrations.AddConstraint(
            "track",
            models.UniqueConstraint(
                fields=["patient", "is_apart"],
                condition=models.Q(finished_at=None) & models.Q(kind__in=("fall", "sos")),
                name="one_open_emergency",
            ),
        ),
        migrations.AddIndex(
            "track",
            models.Index(
                fields=["ward"],
                condition=models.Q(patient=None, ward__isnull=False),
                name="alerts_at_buttons",
            ),
        ),
        migrations.AddIndex(
            "track",
            models.Index(fields=["ward"], condition=models.Q(is_apart=True), name="alerts_apart"),
        ),
    ]
