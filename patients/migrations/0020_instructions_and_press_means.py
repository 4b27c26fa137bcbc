import django.core.validators
from django.db import migrations, models

from patients.migrations._search_triggers import keeping_search_triggers


class Migration(migrations.Migration):
    dependencies = [
        ("patients", "0019_former_wearers"),
    ]

    operations = keeping_search_triggers(
        migrations.AddField(
            model_name="device",
            name="press_means",
            field=models.CharField(
                blank=True,
                choices=[("", "An emergency"), ("nurse_call", "A call bell")],
                db_default="",
                default="",
                help_text="A fall or an emergency button is always an emergency.",
                max_length=16,
                verbose_name="an ordinary press means",
            ),
        ),
        migrations.AddField(
            model_name="patient",
            name="instructions",
            field=models.TextField(
                blank=True,
                db_default="",
                default="",
                help_text="What to do when they call, such as: deaf, so do not wait for an answer.",
                validators=[django.core.validators.MaxLengthValidator(1000)],
                verbose_name="instructions",
            ),
        ),
    )
