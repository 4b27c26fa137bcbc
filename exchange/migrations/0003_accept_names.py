from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("exchange", "0002_column_choices")]

    operations = [
        migrations.AddField(
            "upload", "accept_names", models.BooleanField(default=False, db_default=False)
        )
    ]
