"""A ward for each that a record or an alert names, under its commonest spelling."""

from typing import Any

from django.db import migrations
from django.db.models import Count

from patients.migrations._ward_keys import first_key
from patients.text import natural_key


def make_wards(apps: Any, editor: Any) -> None:
    wards = apps.get_model("patients", "Ward").objects
    spellings = apps.get_model("patients", "WardSpelling").objects
    for model in ("patients.Patient", "tracks.Track"):
        named = apps.get_model(model).objects.values_list("ward").annotate(count=Count("pk"))
        for text, _ in list(named.order_by("-count", "ward")):
            if key := first_key(text):
                fields = {"name": text, "sort_key": natural_key(key)}
                ward, _ = wards.get_or_create(key=key, defaults=fields)
                spellings.get_or_create(text=text, defaults={"key": key, "ward": ward})


class Migration(migrations.Migration):
    dependencies = [("patients", "0008_wards"), ("tracks", "0001_initial")]

    operations = [migrations.RunPython(make_wards, migrations.RunPython.noop)]
