from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("monitoring", "0007_more_kinds"),
        ("patients", "0021_routine_codes_and_expected_since"),
        ("tracks", "0014_sorts_and_crews"),
    ]

    operations = [
        migrations.RemoveConstraint(
            model_name="trouble",
            name="one_trouble_of_a_kind",
        ),
        migrations.AddField(
            model_name="trouble",
            name="code",
            field=models.CharField(
                db_default="", default="", help_text="Of a fault.", max_length=8
            ),
        ),
        migrations.AddField(
            model_name="trouble",
            name="zone",
            field=models.CharField(
                db_default="", default="", help_text="Of a fault.", max_length=32
            ),
        ),
        migrations.AddConstraint(
            model_name="trouble",
            constraint=models.UniqueConstraint(
                fields=("device", "kind", "zone", "code"), name="one_trouble_of_a_cause"
            ),
        ),
    ]
