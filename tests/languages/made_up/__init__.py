"""A made-up language: English with longer words, in Hebrew letters, from right to left.

It borrows Hebrew's code, so that Django's own messages and the browser's dates are not English.
"""

import re

import polib

from tests.harness.messages import new_catalogue

CODE = "he"
# Placeholders, a percent sign that is written twice, tags and entities.
FIXED = re.compile(r"%\(\w+\)[-#0 +.\d]*[a-z]|%[sd%]|\{\w*\}|</?[a-z][^>]*>|&#?\w+;")
ALEF = 0x5D0


def made_up(english):
    def word(found):
        if found[1]:
            return found[1]
        letters = "".join(chr(ALEF + ord(letter) - ord("a")) for letter in found[0].lower())
        return letters + letters[: len(letters) // 2]

    return re.sub(f"({FIXED.pattern})|[A-Za-z]+", word, english)


def write_catalogues(folder, source_messages):
    folder = folder / CODE / "LC_MESSAGES"
    folder.mkdir(parents=True)
    for domain, messages in source_messages.items():
        catalogue = new_catalogue(CODE)
        for source in messages:
            entry = polib.POEntry(msgctxt=source.msgctxt, msgid=source.msgid)
            if source.msgid_plural:
                entry.msgid_plural = source.msgid_plural
                entry.msgstr_plural = {0: made_up(source.msgid), 1: made_up(source.msgid_plural)}
            else:
                entry.msgstr = made_up(source.msgid)
            catalogue.append(entry)
        catalogue.save_as_mofile(str(folder / f"{domain}.mo"))
