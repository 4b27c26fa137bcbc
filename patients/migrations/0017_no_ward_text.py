from django.db import migrations

from patients.migrations._search_triggers import keeping_search_triggers


class Migration(migrations.Migration):
    dependencies = [("patients", "0016_wards_as_rows")]

    operations = keeping_search_triggers(
        migrations.RemoveField("patient", "ward_text"), migrations.DeleteModel("WardSpelling")
    )
