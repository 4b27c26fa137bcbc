"""Search words for names with letters such as ł, ø and đ, in the plain letters that people type."""

from typing import Any

from django.db import migrations

from patients.text import LONGEST_WORD, unaccented


def respell(apps: Any, editor: Any) -> None:
    patients = apps.get_model("patients", "Patient").objects
    search_words = apps.get_model("patients", "SearchWord").objects
    texts = patients.values_list("pk", "search_text").iterator()
    for pk, text in [(pk, text) for pk, text in texts if unaccented(text) != text]:
        patients.filter(pk=pk).update(search_text=unaccented(text))
        own = search_words.filter(patient=pk)
        words = {unaccented(word)[:LONGEST_WORD] for word in own.values_list("word", flat=True)}
        own.delete()
        search_words.bulk_create(search_words.model(patient_id=pk, word=word) for word in words)


class Migration(migrations.Migration):
    dependencies = [("patients", "0006_device_clock_and_handing_on")]

    operations = [migrations.RunPython(respell, migrations.RunPython.noop)]
