from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("tracks", "0004_stored_late"),
    ]

    operations = [
        migrations.AddField(
            model_name="track",
            name="fix_is_borrowed",
            field=models.BooleanField(
                db_default=False,
                default=False,
                help_text="It is from a device that had not called.",
            ),
        ),
        migrations.AddField(
            model_name="track",
            name="place",
            field=models.CharField(
                blank=True,
                db_default="",
                default="",
                help_text="Where staff say that the patient is.",
                max_length=300,
            ),
        ),
    ]
