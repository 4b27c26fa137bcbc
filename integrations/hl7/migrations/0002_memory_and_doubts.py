import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("hl7", "0001_initial"),
        # 0016 copies the visit numbers to the patients' own stays.
        ("patients", "0017_no_ward_text"),
    ]

    operations = [
        migrations.RemoveField("stay", "visit_number"),
        migrations.RenameModel("Stay", "FeedMemory"),
        migrations.AddField(
            model_name="feedmemory",
            name="last_effect",
            field=models.CharField(blank=True, help_text="Of its last movement.", max_length=20),
        ),
        migrations.AddField(
            model_name="feedmemory",
            name="moved_at",
            field=models.DateTimeField(help_text="An older movement does not win.", null=True),
        ),
        migrations.CreateModel(
            name="Doubt",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "digest",
                    models.CharField(
                        help_text="The message, which may be kept no longer.", max_length=64
                    ),
                ),
                (
                    "position",
                    models.PositiveSmallIntegerField(help_text="Among the patients that it names."),
                ),
                (
                    "at",
                    models.DateTimeField(
                        default=django.utils.timezone.now, help_text="When it first came."
                    ),
                ),
                ("name", models.TextField()),
                ("date_of_birth", models.DateField(null=True)),
                ("ward", models.CharField(blank=True, max_length=100)),
                ("bed", models.CharField(blank=True, max_length=40)),
                (
                    "is_elsewhere",
                    models.BooleanField(help_text="Whether it would have moved them."),
                ),
                ("is_merge", models.BooleanField(default=False)),
                (
                    "is_someone_else",
                    models.BooleanField(default=False, help_text="Staff have said so."),
                ),
                (
                    "patient",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="patients.patient",
                    ),
                ),
            ],
        ),
    ]
