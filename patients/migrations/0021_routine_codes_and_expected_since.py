import django.db.models.functions.datetime
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("patients", "0020_instructions_and_press_means"),
    ]

    operations = [
        migrations.AddField(
            model_name="device",
            name="expected_since",
            field=models.DateTimeField(
                db_default=django.db.models.functions.datetime.Now(),
                default=django.utils.timezone.now,
                editable=False,
            ),
        ),
        migrations.AddField(
            model_name="device",
            name="routine_codes",
            field=models.CharField(
                blank=True,
                db_default="",
                default="",
                help_text="A hub's code that MAS does not know is a call for help. If its maker says that a code is harmless, list it here, such as 700. It then raises no alert.",
                max_length=200,
                verbose_name="routine codes",
            ),
        ),
    ]
