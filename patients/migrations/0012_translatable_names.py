import django.core.validators
import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models

import patients.models


class Migration(migrations.Migration):
    dependencies = [
        ("patients", "0011_worn_and_sensitivity"),
    ]

    operations = [
        migrations.AlterModelOptions(
            name="contact",
            options={
                "ordering": ["position", "id"],
                "verbose_name": "contact",
                "verbose_name_plural": "contacts",
            },
        ),
        migrations.AlterModelOptions(
            name="device",
            options={"verbose_name": "device", "verbose_name_plural": "devices"},
        ),
        migrations.AlterModelOptions(
            name="patient",
            options={"verbose_name": "patient", "verbose_name_plural": "patients"},
        ),
        migrations.AlterModelOptions(
            name="ward",
            options={
                "ordering": ["sort_key", "id"],
                "verbose_name": "ward",
                "verbose_name_plural": "wards",
            },
        ),
        migrations.AlterField(
            model_name="contact",
            name="name",
            field=models.CharField(blank=True, max_length=200, verbose_name="name"),
        ),
        migrations.AlterField(
            model_name="contact",
            name="phone",
            field=models.CharField(blank=True, max_length=64, verbose_name="phone"),
        ),
        migrations.AlterField(
            model_name="contact",
            name="position",
            field=models.PositiveSmallIntegerField(
                default=0,
                help_text="The contact with the lowest number is called first.",
                verbose_name="position",
            ),
        ),
        migrations.AlterField(
            model_name="contact",
            name="relation",
            field=models.CharField(blank=True, max_length=100, verbose_name="relation"),
        ),
        migrations.AlterField(
            model_name="device",
            name="battery",
            field=models.PositiveSmallIntegerField(
                editable=False, help_text="Per cent.", null=True, verbose_name="battery"
            ),
        ),
        migrations.AlterField(
            model_name="device",
            name="check_in_seconds",
            field=models.PositiveIntegerField(
                blank=True,
                help_text="MAS raises an alert if the device is silent for twice this long. Empty: no such alert.",
                null=True,
                validators=[
                    django.core.validators.MinValueValidator(1),
                    django.core.validators.MaxValueValidator(31622400),
                ],
                verbose_name="check in seconds",
            ),
        ),
        migrations.AlterField(
            model_name="device",
            name="extra_detector",
            field=models.CharField(
                blank=True,
                help_text="A second fall detector, run beside the default one.",
                max_length=32,
                validators=[patients.models.validate_detector],
                verbose_name="extra detector",
            ),
        ),
        migrations.AlterField(
            model_name="device",
            name="gateway",
            field=models.BooleanField(
                default=False,
                help_text="A gateway has no patient, and names one in each alert.",
                verbose_name="gateway",
            ),
        ),
        migrations.AlterField(
            model_name="device",
            name="identifier",
            field=models.CharField(
                blank=True,
                help_text="What a gateway calls this device, such as its IMEI.",
                max_length=100,
                verbose_name="identifier",
            ),
        ),
        migrations.AlterField(
            model_name="device",
            name="identifier_type",
            field=models.CharField(
                blank=True,
                choices=[
                    ("phone", "Phone number"),
                    ("account", "Account number"),
                    ("topic", "Topic"),
                ],
                db_default="",
                default="",
                help_text="Empty: the identifier may be of any type.",
                max_length=16,
                verbose_name="identifier type",
            ),
        ),
        migrations.AlterField(
            model_name="device",
            name="last_seen_at",
            field=models.DateTimeField(editable=False, null=True, verbose_name="last seen at"),
        ),
        migrations.AlterField(
            model_name="device",
            name="name",
            field=models.CharField(max_length=100, verbose_name="name"),
        ),
        migrations.AlterField(
            model_name="device",
            name="patient",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="devices",
                to="patients.patient",
                verbose_name="patient",
            ),
        ),
        migrations.AlterField(
            model_name="device",
            name="place",
            field=models.CharField(
                blank=True,
                db_default="",
                default="",
                help_text="For a button that is fixed somewhere, and has no patient.",
                max_length=150,
                verbose_name="place",
            ),
        ),
        migrations.AlterField(
            model_name="device",
            name="revoked_at",
            field=models.DateTimeField(editable=False, null=True, verbose_name="revoked at"),
        ),
        migrations.AlterField(
            model_name="device",
            name="ward",
            field=models.ForeignKey(
                blank=True,
                help_text="The ward where that button is.",
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="devices",
                to="patients.ward",
                verbose_name="ward",
            ),
        ),
        migrations.AlterField(
            model_name="patient",
            name="access_notes",
            field=models.TextField(
                blank=True,
                help_text="How to get in: key safe, door code, dog.",
                validators=[django.core.validators.MaxLengthValidator(20000)],
                verbose_name="access notes",
            ),
        ),
        migrations.AlterField(
            model_name="patient",
            name="address",
            field=models.TextField(
                blank=True,
                validators=[django.core.validators.MaxLengthValidator(1000)],
                verbose_name="address",
            ),
        ),
        migrations.AlterField(
            model_name="patient",
            name="bed",
            field=models.CharField(blank=True, max_length=40, verbose_name="bed"),
        ),
        migrations.AlterField(
            model_name="patient",
            name="created_at",
            field=models.DateTimeField(
                default=django.utils.timezone.now, editable=False, verbose_name="created at"
            ),
        ),
        migrations.AlterField(
            model_name="patient",
            name="date_of_birth",
            field=models.DateField(
                blank=True,
                null=True,
                validators=[patients.models.validate_birth_date],
                verbose_name="date of birth",
            ),
        ),
        migrations.AlterField(
            model_name="patient",
            name="emergency_phone",
            field=models.CharField(blank=True, max_length=64, verbose_name="emergency phone"),
        ),
        migrations.AlterField(
            model_name="patient",
            name="home_latitude",
            field=models.FloatField(
                blank=True,
                null=True,
                validators=[
                    django.core.validators.MinValueValidator(-90),
                    django.core.validators.MaxValueValidator(90),
                ],
                verbose_name="home latitude",
            ),
        ),
        migrations.AlterField(
            model_name="patient",
            name="home_longitude",
            field=models.FloatField(
                blank=True,
                null=True,
                validators=[
                    django.core.validators.MinValueValidator(-180),
                    django.core.validators.MaxValueValidator(180),
                ],
                verbose_name="home longitude",
            ),
        ),
        migrations.AlterField(
            model_name="patient",
            name="medical_notes",
            field=models.TextField(
                blank=True,
                help_text="Risks that a crew must know, such as anticoagulants and allergies.",
                validators=[django.core.validators.MaxLengthValidator(20000)],
                verbose_name="medical notes",
            ),
        ),
        migrations.AlterField(
            model_name="patient",
            name="name",
            field=models.CharField(max_length=200, verbose_name="name"),
        ),
        migrations.AlterField(
            model_name="patient",
            name="other_phones",
            field=models.TextField(
                blank=True,
                db_default="",
                default="",
                help_text="The patient's own other numbers, one on each line.",
                validators=[django.core.validators.MaxLengthValidator(1000)],
                verbose_name="other phones",
            ),
        ),
        migrations.AlterField(
            model_name="patient",
            name="phone",
            field=models.CharField(blank=True, max_length=64, verbose_name="phone"),
        ),
        migrations.AlterField(
            model_name="patient",
            name="place_of_birth",
            field=models.CharField(blank=True, max_length=200, verbose_name="place of birth"),
        ),
        migrations.AlterField(
            model_name="patient",
            name="record_number",
            field=models.CharField(blank=True, max_length=64, verbose_name="record number"),
        ),
        migrations.AlterField(
            model_name="patient",
            name="updated_at",
            field=models.DateTimeField(auto_now=True, verbose_name="updated at"),
        ),
        migrations.AlterField(
            model_name="patient",
            name="ward",
            field=models.CharField(
                blank=True,
                help_text="For an inpatient: ward staff go, not an ambulance.",
                max_length=100,
                verbose_name="ward",
            ),
        ),
        migrations.AlterField(
            model_name="ward",
            name="aliases",
            field=models.JSONField(blank=True, default=list, verbose_name="aliases"),
        ),
        migrations.AlterField(
            model_name="ward",
            name="name",
            field=models.CharField(max_length=100, verbose_name="name"),
        ),
    ]
