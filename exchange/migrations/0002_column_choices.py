from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("exchange", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="RememberedLayout",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "key",
                    models.CharField(
                        help_text="A digest of the headings.", max_length=32, unique=True
                    ),
                ),
                ("fields", models.JSONField(help_text='By the place of the column, as in "#3".')),
            ],
        ),
        migrations.AddField(
            model_name="upload",
            name="census",
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.AddField(
            model_name="upload",
            name="chosen",
            field=models.JSONField(
                db_default={}, default=dict, help_text="Fields, by layout and column."
            ),
        ),
        migrations.AddField(
            model_name="upload",
            name="force",
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.AddField(
            model_name="upload",
            name="layouts",
            field=models.JSONField(db_default=[], default=list, help_text="As in the report."),
        ),
    ]
