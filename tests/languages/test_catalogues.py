"""When one of these fails, run `make messages`, translate what is new, and run it again."""

from collections import Counter

import polib
import pytest

from tests.harness.messages import DOMAINS, TRANSLATED, catalogue_path, count_forms
from tests.languages.made_up import FIXED

pytestmark = [
    pytest.mark.parametrize("domain", DOMAINS),
    pytest.mark.parametrize("language", TRANSLATED),
]


@pytest.fixture
def catalogue(language, domain):
    return polib.pofile(catalogue_path(language, domain))


def key(entry):
    return entry.msgctxt, entry.msgid, entry.msgid_plural


def translations(entry):
    return list(entry.msgstr_plural.values()) if entry.msgid_plural else [entry.msgstr]


def test_a_catalogue_has_just_the_messages_of_the_source(catalogue, domain, source_messages):
    assert set(map(key, catalogue)) == set(map(key, source_messages[domain]))


def test_every_message_is_translated(catalogue):
    def is_whole(entry):
        forms = count_forms(catalogue) if entry.msgid_plural else 1
        return entry.translated() and len(translations(entry)) == forms

    assert [entry.msgid for entry in catalogue if not is_whole(entry)] == []


def test_a_translation_keeps_the_placeholders_and_markup(catalogue):
    def differs(entry, text):
        # Each form is given the plural's values, and may be its language's only one.
        sources = [entry.msgid_plural or entry.msgid]
        if len(translations(entry)) > 1:
            sources.append(entry.msgid)
        if "python-format" in entry.flags and "%" in FIXED.sub("", text):
            return True
        return all(Counter(FIXED.findall(text)) != Counter(FIXED.findall(s)) for s in sources)

    wrong = [
        (entry.msgid, text)
        for entry in catalogue
        for text in translations(entry)
        if text and differs(entry, text)
    ]
    assert wrong == []


def test_the_compiled_catalogue_is_up_to_date(catalogue, language, domain):
    compiled = catalogue_path(language, domain).with_suffix(".mo")
    assert compiled.read_bytes() == catalogue.to_binary()


def test_a_catalogue_says_who_translated_it(catalogue):
    assert "Model-translated" in catalogue.header
