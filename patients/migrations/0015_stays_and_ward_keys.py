import django.db.models.deletion
from django.db import migrations, models

from patients.migrations._search_triggers import keeping_search_triggers

PROTECT = django.db.models.deletion.PROTECT


class Migration(migrations.Migration):
    dependencies = [("patients", "0014_clock_help")]

    operations = keeping_search_triggers(
        migrations.RemoveIndex("patient", "patients_pa_ward_4025d3_idx"),
        migrations.RenameField("patient", "ward", "ward_text"),
        migrations.AddField(
            "patient",
            "ward",
            models.ForeignKey(
                "patients.ward",
                PROTECT,
                verbose_name="ward",
                null=True,
                blank=True,
                related_name="patients",
                db_index=False,
                help_text="For an inpatient: ward staff go, not an ambulance.",
            ),
        ),
        migrations.AddField(
            "patient",
            "on_leave",
            models.BooleanField(
                "on leave",
                default=False,
                db_default=False,
                help_text="Their bed is kept. Help goes to their home or position, and the ward is told too.",
            ),
        ),
        migrations.AddField(
            "patient",
            "disputed_ward",
            models.CharField(max_length=100, default="", db_default="", editable=False),
        ),
        migrations.AddField(
            "patient",
            "disputed_bed",
            models.CharField(max_length=40, default="", db_default="", editable=False),
        ),
        migrations.AddField(
            "patient",
            "has_died",
            models.BooleanField(default=False, db_default=False, editable=False),
        ),
        migrations.AddField(
            "patient", "accepted_names", models.TextField(default="", db_default="", editable=False)
        ),
        migrations.AddIndex(
            "patient", models.Index(fields=["ward", "bed"], name="patients_by_bed")
        ),
        migrations.AddIndex(
            "patient",
            models.Index(
                fields=["id"], condition=~models.Q(disputed_ward=""), name="disputed_patients"
            ),
        ),
        migrations.RemoveField("ward", "key"),
        migrations.AddField("ward", "deleted_at", models.DateTimeField(null=True, editable=False)),
        migrations.AddField(
            "ward",
            "from_upgrade",
            models.CharField(
                max_length=8,
                choices=[("made", "Made"), ("split", "Split")],
                default="",
                editable=False,
                help_text="What an upgrade did, until an administrator has saved the ward.",
            ),
        ),
        migrations.CreateModel(
            "WardKey",
            [
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.TextField(unique=True)),
                (
                    "ward",
                    models.ForeignKey(
                        "patients.ward", django.db.models.deletion.CASCADE, related_name="keys"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            "Stay",
            [
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("patient", models.ForeignKey("patients.patient", PROTECT, related_name="stays")),
                ("ward", models.ForeignKey("patients.ward", PROTECT, related_name="stays")),
                ("bed", models.CharField(max_length=40, blank=True)),
                ("since", models.DateTimeField()),
                ("until", models.DateTimeField(null=True)),
                (
                    "visit_number",
                    models.CharField(max_length=250, blank=True, help_text="The hospital's own."),
                ),
            ],
            options={
                "ordering": ["since", "id"],
                "constraints": [
                    models.UniqueConstraint(
                        fields=["patient"], condition=models.Q(until=None), name="one_current_stay"
                    )
                ],
            },
        ),
        migrations.AlterField(
            "device",
            "ward",
            models.ForeignKey(
                "patients.ward",
                PROTECT,
                verbose_name="ward",
                null=True,
                blank=True,
                related_name="devices",
                help_text="The ward where that button is.",
            ),
        ),
        migrations.AddField(
            "device",
            "at_home",
            models.BooleanField(
                "fixed in the patient's home",
                null=True,
                blank=True,
                help_text="Its calls go to the home address, even while the patient is on a ward.",
            ),
        ),
    )
