import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import tracks.sorts


class Migration(migrations.Migration):
    dependencies = [
        ("patients", "0020_instructions_and_press_means"),
        ("tracks", "0013_no_ward_text"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AlterModelOptions(
            name="dispatch",
            options={"ordering": ["id"]},
        ),
        migrations.RemoveConstraint(
            model_name="track",
            name="one_open_notice_of_a_kind",
        ),
        migrations.AddField(
            model_name="dispatch",
            name="is_outdated",
            field=models.BooleanField(
                db_default=False, default=False, help_text="A new call has come since it arrived."
            ),
        ),
        migrations.AddField(
            model_name="track",
            name="joined_sorts",
            field=models.JSONField(help_text="Their names, once more than one came.", null=True),
        ),
        migrations.AddField(
            model_name="track",
            name="zone",
            field=models.CharField(
                blank=True,
                db_default="",
                default="",
                help_text="Which part has a fault.",
                max_length=32,
            ),
        ),
        migrations.AlterField(
            model_name="dispatch",
            name="arrived_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AlterField(
            model_name="dispatch",
            name="ended_at",
            field=models.DateTimeField(help_text="Its ambulance is free from then.", null=True),
        ),
        migrations.AlterField(
            model_name="dispatch",
            name="team",
            field=models.CharField(
                choices=[
                    ("ambulance", "Ambulance"),
                    ("ward", "Ward staff"),
                    ("fire", "Fire service"),
                    ("police", "Police"),
                    ("responder", "Keyholder or responder"),
                    ("clinician", "Nurse or doctor"),
                ],
                max_length=16,
            ),
        ),
        migrations.AlterField(
            model_name="dispatch",
            name="track",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="dispatches",
                to="tracks.track",
            ),
        ),
        migrations.AlterField(
            model_name="message",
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
        migrations.AlterField(
            model_name="track",
            name="alarm",
            field=models.CharField(
                blank=True,
                choices=tracks.sorts.alarm_choices,
                db_default="",
                default="",
                max_length=16,
            ),
        ),
        migrations.AlterField(
            model_name="track",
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
                verbose_name="kind",
            ),
        ),
        migrations.AlterField(
            model_name="track",
            name="outcome",
            field=models.CharField(
                blank=True,
                choices=[
                    ("helped", "Helped on the spot"),
                    ("transported", "Taken to hospital"),
                    ("fell_unhurt", "Fell, unhurt"),
                    ("false_alarm", "False alarm"),
                    ("not_found", "Not found"),
                    ("duplicate", "Duplicate"),
                    ("resolved", "Resolved"),
                    ("reassurance", "Wanted to talk"),
                    ("test_press", "Testing the button"),
                ],
                max_length=16,
                verbose_name="outcome",
            ),
        ),
        migrations.AddConstraint(
            model_name="track",
            constraint=models.UniqueConstraint(
                condition=models.Q(
                    ("finished_at", None), models.Q(("kind__in", ("fall", "sos")), _negated=True)
                ),
                fields=("device", "patient", "kind", "alarm", "zone"),
                name="one_open_notice_of_a_sort",
            ),
        ),
        migrations.AddConstraint(
            model_name="track",
            constraint=models.UniqueConstraint(
                condition=models.Q(
                    ("finished_at", None),
                    ("kind__in", ["nurse_call", "bed_exit", "left_home", "fault"]),
                    ("patient", None),
                    models.Q(("sent_as", ""), _negated=True),
                ),
                fields=("device", "sent_as", "kind", "alarm", "zone"),
                name="one_open_notice_per_stranger",
            ),
        ),
    ]
