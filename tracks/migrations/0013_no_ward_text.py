from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("tracks", "0012_own_ward_and_record"), ("patients", "0016_wards_as_rows")]

    operations = [migrations.RemoveField("track", "ward_text")]
