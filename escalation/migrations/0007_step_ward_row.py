import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("escalation", "0006_facts_for_english"),
        ("patients", "0015_stays_and_ward_keys"),
    ]

    operations = [
        migrations.RemoveField("step", "ward_keys"),
        migrations.RenameField("step", "ward", "ward_text"),
        migrations.AddField(
            "step",
            "ward",
            models.ForeignKey(
                "patients.ward",
                django.db.models.deletion.PROTECT,
                verbose_name="ward",
                null=True,
                blank=True,
                related_name="steps",
                help_text="Only this ward's alerts. Empty: everyone's.",
            ),
        ),
        migrations.AddField(
            "step",
            "community",
            models.BooleanField(
                default=False,
                db_default=False,
                help_text="In place of a ward: only those with none.",
            ),
        ),
    ]
