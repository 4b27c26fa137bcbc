from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("monitoring", "0006_quiet_batches"),
    ]

    operations = [
        migrations.AlterField(
            model_name="trouble",
            name="kind",
            field=models.CharField(
                choices=[
                    ("fall", "Fall"),
                    ("sos", "SOS"),
                    ("nurse_call", "Call bell"),
                    ("bed_exit", "Out of bed"),
                    ("left_home", "Left home"),
                    ("fault", "Fault"),
                    ("follow_up", "Follow-up"),
                    ("lost_contact", "Lost contact"),
                    ("low_battery", "Low battery"),
                    ("test", "Test"),
                ],
                max_length=16,
            ),
        ),
    ]
