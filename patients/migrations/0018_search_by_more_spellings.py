"""Patients can be found by their other phones, and Müller as Mueller. It only adds words."""

import re
import unicodedata
from itertools import islice
from typing import Any

from anyascii import anyascii
from django.db import migrations

WRITTEN_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "å": "aa", "ø": "oe"})
LATIN_LETTER = re.compile("[\u00df-\u00f6\u00f8-\u02bc\u1e00-\u1eff]")


def words(text: str) -> set[str]:
    letters = unicodedata.normalize("NFKD", text)
    bare = "".join(c for c in letters if not unicodedata.combining(c))
    plain = LATIN_LETTER.sub(lambda letter: anyascii(letter[0]).lower().replace("`", ""), bare)
    return {word[:40] for word in re.findall(r"[^\W_]+", re.sub("['\u2019]", "", plain))}


def written_out(text: str) -> set[str]:
    if text.isascii():
        return set()
    text = unicodedata.normalize("NFC", text).casefold()
    return words(text.translate(WRITTEN_OUT)) - words(text)


def add_words(apps: Any, editor: Any) -> None:
    patients = apps.get_model("patients", "Patient").objects.filter(erased_at=None)
    search_words = apps.get_model("patients", "SearchWord").objects
    names = "name", "record_number", "former_numbers", "ward__name"
    rows = patients.values_list("pk", "search_text", "address", "other_phones", *names)
    changes = []
    for pk, text, address, phones, *named in rows.iterator():
        new = written_out(" ".join(filter(None, named)))
        new |= {re.sub(r"\D", "", phone) for phone in phones.splitlines()} - {""}
        if added := new | written_out(address):
            changes.append((pk, " ".join([text, *sorted(added)]), {word[:40] for word in new}))

    remaining = iter(changes)
    with editor.connection.cursor() as cursor:
        while batch := list(islice(remaining, 500)):
            texts = [(text, pk) for pk, text, _new in batch]
            cursor.executemany("UPDATE patients_patient SET search_text = %s WHERE id = %s", texts)
            own = search_words.filter(patient__in=[pk for pk, *_rest in batch])
            known = set(own.values_list("patient", "word"))
            lacking = {(pk, word) for pk, _text, new in batch for word in new} - known
            search_words.bulk_create(search_words.model(patient_id=p, word=w) for p, w in lacking)


class Migration(migrations.Migration):
    dependencies = [("patients", "0017_no_ward_text")]

    operations = [migrations.RunPython(add_words, migrations.RunPython.noop)]
