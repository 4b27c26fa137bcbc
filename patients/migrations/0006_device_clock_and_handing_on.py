from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("patients", "0005_other_phones_and_imported_lines"),
    ]

    operations = [
        migrations.AddField(
            model_name="device",
            name="clock",
            field=models.JSONField(editable=False, help_text="See `patients.clocks`.", null=True),
        ),
        migrations.AddField(
            model_name="device",
            name="handed_on_at",
            field=models.DateTimeField(editable=False, null=True),
        ),
    ]
