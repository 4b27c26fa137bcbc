from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("tracks", "0002_timeline_facts"),
    ]

    operations = [
        migrations.AlterField(
            model_name="event",
            name="kind",
            field=models.CharField(
                choices=[
                    ("message", "Message"),
                    ("cancelled", "Cancelled"),
                    ("responded", "Responded"),
                    ("taken_over", "Taken Over"),
                    ("called", "Called"),
                    ("dispatched", "Dispatched"),
                    ("assigned", "Assigned"),
                    ("snoozed", "Snoozed"),
                    ("stalled", "Stalled"),
                    ("escalated", "Escalated"),
                    ("note", "Note"),
                    ("finished", "Finished"),
                    ("recalled", "Recalled"),
                    ("stood_down", "Stood Down"),
                    ("cleared", "Cleared"),
                    ("corrected", "Corrected"),
                    ("merged", "Merged"),
                    ("placed", "Placed"),
                ],
                max_length=16,
            ),
        ),
    ]
