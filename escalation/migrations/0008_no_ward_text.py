from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("escalation", "0007_step_ward_row"), ("patients", "0016_wards_as_rows")]

    operations = [migrations.RemoveField("step", "ward_text")]
