import django.core.validators
import django.db.models.deletion
from django.db import migrations, models

from patients.migrations._search_triggers import keeping_search_triggers


class Migration(migrations.Migration):
    dependencies = [
        ("patients", "0002_search_text"),
    ]

    operations = keeping_search_triggers(
        migrations.AddField(
            model_name="patient",
            name="former_numbers",
            field=models.TextField(
                db_default="",
                default="",
                editable=False,
                help_text="Of merged records, one on each line.",
            ),
        ),
        migrations.AddField(
            model_name="patient",
            name="home_latitude",
            field=models.FloatField(
                blank=True,
                null=True,
                validators=[
                    django.core.validators.MinValueValidator(-90),
                    django.core.validators.MaxValueValidator(90),
                ],
            ),
        ),
        migrations.AddField(
            model_name="patient",
            name="home_longitude",
            field=models.FloatField(
                blank=True,
                null=True,
                validators=[
                    django.core.validators.MinValueValidator(-180),
                    django.core.validators.MaxValueValidator(180),
                ],
            ),
        ),
        migrations.AddField(
            model_name="patient",
            name="merged_into",
            field=models.ForeignKey(
                db_index=False,
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="merged",
                to="patients.patient",
            ),
        ),
        migrations.AddField(
            model_name="patient",
            name="waits_to_merge_into",
            field=models.ForeignKey(
                db_index=False,
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="patients.patient",
            ),
        ),
        migrations.AddField(
            model_name="patient",
            name="ward_changed_at",
            field=models.DateTimeField(editable=False, null=True),
        ),
        migrations.AddIndex(
            model_name="patient",
            index=models.Index(
                condition=models.Q(("merged_into__isnull", False)),
                fields=["merged_into"],
                name="merged_into",
            ),
        ),
        migrations.AddIndex(
            model_name="patient",
            index=models.Index(
                condition=models.Q(("waits_to_merge_into__isnull", False)),
                fields=["waits_to_merge_into"],
                name="waits_to_merge_into",
            ),
        ),
    )
