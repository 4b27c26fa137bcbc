"""xgettext passes over a call in an f-string, and can lose its way in a script."""

import json
import re

from tests.harness.messages import NOT_THE_PRODUCT, ROOT

IN_A_SCRIPT = re.compile(r'\b(?:n?gettext\(|pgettext\(\s*"[^"]*",)\s*("(?:[^"\\]|\\.)*")')
IN_AN_F_STRING = re.compile(r"""\bf["'].*\{[^}]*\b(_|[np]?gettext)\(""")


def test_every_message_in_a_script_is_found(source_messages):
    lines = (
        line
        for script in ROOT.glob("static/**/*.js")
        for line in script.read_text().splitlines()
        if not line.lstrip().startswith(("//", "/*"))
    )
    written = {json.loads(text) for text in IN_A_SCRIPT.findall("\n".join(lines))}
    assert written == {entry.msgid for entry in source_messages["djangojs"]}


def test_no_message_is_inside_an_f_string():
    folders = (folder for folder in ROOT.glob("[a-z]*/") if folder.name not in NOT_THE_PRODUCT)
    modules = (module for folder in folders for module in folder.rglob("*.py"))
    assert [module for module in modules if IN_AN_F_STRING.search(module.read_text())] == []
