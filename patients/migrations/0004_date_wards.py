from typing import Any

from django.db import migrations, models


def date_wards(apps: Any, editor: Any) -> None:
    on_a_ward = apps.get_model("patients", "Patient").objects.exclude(ward="")
    on_a_ward.update(ward_changed_at=models.F("updated_at"))


class Migration(migrations.Migration):
    dependencies = [("patients", "0003_home_and_merging")]

    operations = [migrations.RunPython(date_wards, migrations.RunPython.noop)]
