from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("monitoring", "0002_probe"),
    ]

    operations = [
        migrations.AddField(
            model_name="trouble",
            name="was_announced",
            field=models.BooleanField(
                db_default=False,
                default=False,
                help_text="The device itself said that contact would end.",
            ),
        ),
    ]
