import django.core.validators
from django.db import migrations, models

from patients.migrations._search_triggers import keeping_search_triggers


class Migration(migrations.Migration):
    dependencies = [
        ("patients", "0004_date_wards"),
    ]

    operations = keeping_search_triggers(
        migrations.AddField(
            model_name="patient",
            name="imported_lines",
            field=models.TextField(db_default="", default="", editable=False),
        ),
        migrations.AddField(
            model_name="patient",
            name="other_phones",
            field=models.TextField(
                blank=True,
                db_default="",
                default="",
                help_text="The patient's own other numbers, one on each line.",
                validators=[django.core.validators.MaxLengthValidator(1000)],
            ),
        ),
        migrations.AddIndex(
            model_name="patient",
            index=models.Index(
                models.Func(
                    models.F("record_number"),
                    template="LTRIM(REPLACE(REPLACE(%(expressions)s, ' ', ''), '-', ''), '0')",
                ),
                name="patients_by_bare_number",
            ),
        ),
    )
