import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("patients", "0012_translatable_names"),
        ("tracks", "0009_senders_and_button_tests"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AlterModelOptions(
            name="ambulance",
            options={
                "ordering": ["name"],
                "verbose_name": "ambulance",
                "verbose_name_plural": "ambulances",
            },
        ),
        migrations.AlterModelOptions(
            name="track",
            options={"verbose_name": "alert", "verbose_name_plural": "alerts"},
        ),
        migrations.AlterField(
            model_name="ambulance",
            name="in_service",
            field=models.BooleanField(default=True, verbose_name="in service"),
        ),
        migrations.AlterField(
            model_name="ambulance",
            name="name",
            field=models.CharField(
                help_text="Its call sign.", max_length=100, unique=True, verbose_name="name"
            ),
        ),
        migrations.AlterField(
            model_name="ambulance",
            name="phone",
            field=models.CharField(
                blank=True, help_text="To reach the crew.", max_length=64, verbose_name="phone"
            ),
        ),
        migrations.AlterField(
            model_name="track",
            name="created_at",
            field=models.DateTimeField(
                db_index=True, default=django.utils.timezone.now, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="track",
            name="device",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="tracks",
                to="patients.device",
                verbose_name="device",
            ),
        ),
        migrations.AlterField(
            model_name="track",
            name="finished_at",
            field=models.DateTimeField(null=True, verbose_name="finished at"),
        ),
        migrations.AlterField(
            model_name="track",
            name="kind",
            field=models.CharField(
                choices=[
                    ("fall", "Fall"),
                    ("sos", "SOS"),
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
                ],
                max_length=16,
                verbose_name="outcome",
            ),
        ),
        migrations.AlterField(
            model_name="track",
            name="owner",
            field=models.ForeignKey(
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
                verbose_name="owner",
            ),
        ),
        migrations.AlterField(
            model_name="track",
            name="patient",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="tracks",
                to="patients.patient",
                verbose_name="patient",
            ),
        ),
        migrations.AlterField(
            model_name="track",
            name="status",
            field=models.PositiveSmallIntegerField(
                choices=[(1, "Pending"), (2, "Processed"), (3, "Finished")],
                default=1,
                verbose_name="status",
            ),
        ),
    ]
