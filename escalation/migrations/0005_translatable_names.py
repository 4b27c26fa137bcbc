import django.core.validators
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import escalation.models


class Migration(migrations.Migration):
    dependencies = [
        ("escalation", "0004_responders"),
        ("patients", "0012_translatable_names"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AlterModelOptions(
            name="injuryreminder",
            options={"verbose_name": "injury reminder", "verbose_name_plural": "injury reminders"},
        ),
        migrations.AlterModelOptions(
            name="responder",
            options={
                "ordering": ["name", "id"],
                "verbose_name": "responder",
                "verbose_name_plural": "responders",
            },
        ),
        migrations.AlterModelOptions(
            name="serviceaccount",
            options={"verbose_name": "service account", "verbose_name_plural": "service accounts"},
        ),
        migrations.AlterModelOptions(
            name="step",
            options={
                "ordering": ["after_seconds", "id"],
                "verbose_name": "escalation step",
                "verbose_name_plural": "escalation steps",
            },
        ),
        migrations.AlterField(
            model_name="injuryreminder",
            name="text",
            field=models.TextField(max_length=1000, verbose_name="text"),
        ),
        migrations.AlterField(
            model_name="responder",
            name="away",
            field=models.BooleanField(
                default=False,
                help_text="MAS does not ask them, even during their shifts.",
                verbose_name="away",
            ),
        ),
        migrations.AlterField(
            model_name="responder",
            name="community",
            field=models.BooleanField(
                default=False, help_text="Everyone who is on no ward.", verbose_name="community"
            ),
        ),
        migrations.AlterField(
            model_name="responder",
            name="name",
            field=models.CharField(max_length=200, verbose_name="name"),
        ),
        migrations.AlterField(
            model_name="responder",
            name="phone",
            field=models.CharField(blank=True, max_length=64, verbose_name="phone"),
        ),
        migrations.AlterField(
            model_name="responder",
            name="phone_use",
            field=models.CharField(
                choices=[
                    ("text", "Text it"),
                    ("call", "Ring it, and speak the message"),
                    ("both", "Text it and ring it"),
                    ("neither", "Only show it to the desk"),
                ],
                default="text",
                help_text="Texts and calls need the Twilio account. Only a text has the link.",
                max_length=16,
                verbose_name="what MAS does with the number",
            ),
        ),
        migrations.AlterField(
            model_name="responder",
            name="service",
            field=models.CharField(
                editable=False,
                help_text="The rest of the URL is secret.",
                max_length=100,
                verbose_name="service",
            ),
        ),
        migrations.AlterField(
            model_name="responder",
            name="shifts",
            field=models.JSONField(blank=True, default=list, verbose_name="shifts"),
        ),
        migrations.AlterField(
            model_name="responder",
            name="user",
            field=models.ForeignKey(
                blank=True,
                help_text="With an account, they can turn on alerts on their own phone.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="responders",
                to=settings.AUTH_USER_MODEL,
                verbose_name="staff account",
            ),
        ),
        migrations.AlterField(
            model_name="responder",
            name="wards",
            field=models.ManyToManyField(
                blank=True, related_name="responders", to="patients.ward", verbose_name="wards"
            ),
        ),
        migrations.AlterField(
            model_name="step",
            name="after_seconds",
            field=models.PositiveIntegerField(
                help_text="How long the alert has gone unanswered or stalled. 0: at once.",
                validators=[django.core.validators.MaxValueValidator(604800)],
                verbose_name="after seconds",
            ),
        ),
        migrations.AlterField(
            model_name="step",
            name="include_details",
            field=models.BooleanField(
                default=False,
                help_text="Also send the patient's name, place and medical notes. Only for a channel that may carry patient data.",
                verbose_name="include details",
            ),
        ),
        migrations.AlterField(
            model_name="step",
            name="kinds",
            field=models.JSONField(default=escalation.models.emergency_kinds, verbose_name="kinds"),
        ),
        migrations.AlterField(
            model_name="step",
            name="name",
            field=models.CharField(
                blank=True,
                help_text="Who gets the message, such as Night manager. Timelines show this.",
                max_length=100,
                verbose_name="name",
            ),
        ),
        migrations.AlterField(
            model_name="step",
            name="responders",
            field=models.CharField(
                blank=True,
                choices=[("on_duty", "Responders on duty"), ("keyholders", "Keyholders")],
                db_default="",
                default="",
                help_text="In place of a URL: ask those on duty for the patient's ward or the community, or the patient's keyholders. Each gets a link to answer with.",
                max_length=16,
                verbose_name="responders",
            ),
        ),
        migrations.AlterField(
            model_name="step",
            name="service",
            field=models.CharField(
                editable=False,
                help_text="The rest of the URL is secret.",
                max_length=100,
                verbose_name="service",
            ),
        ),
        migrations.AlterField(
            model_name="step",
            name="ward",
            field=models.CharField(
                blank=True,
                help_text="Only this ward's alerts. Empty: everyone's.",
                max_length=100,
                verbose_name="ward",
            ),
        ),
    ]
