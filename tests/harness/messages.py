"""`make messages`: bring the catalogues in mas/locale up to date with the source, and compile them.

The compiled files are committed, so that installing MAS needs no gettext.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import polib
from django.conf.locale import LANG_INFO

from mas.settings.languages import LANGUAGES, LOCALE_PATHS
from tests.harness import programs

ROOT = Path(__file__).resolve().parents[2]
DOMAINS = ("django", "djangojs")
TRANSLATED = [code for code, _ in LANGUAGES if code != "en"]
NOT_THE_PRODUCT = {"benchmarks", "build", "dist", "docs", "tests"}
NOTE = "MAS in {name}. Model-translated, and not yet checked by a native speaker."
# A new catalogue's. Change it there for a language that counts otherwise.
PLURAL_FORMS = "nplurals=2; plural=(n != 1);"


def catalogue_path(language: str, domain: str) -> Path:
    return LOCALE_PATHS[0] / language / "LC_MESSAGES" / f"{domain}.po"


def extract() -> dict[str, polib.POFile]:
    """The messages in the source, for each domain."""
    path = os.pathsep.join([str(programs.require("xgettext").parent), os.environ.get("PATH", "")])
    environment = {**os.environ, "PATH": path}
    environment.pop("DJANGO_SETTINGS_MODULE", None)
    # In a copy, because makemessages writes its own files beside each template.
    with tempfile.TemporaryDirectory() as name:
        copy = Path(name)
        (copy / "locale").mkdir()
        for folder in ROOT.glob("[a-z]*/"):
            if folder.name not in NOT_THE_PRODUCT:
                ignore = shutil.ignore_patterns("locale", "migrations", "__pycache__")
                shutil.copytree(folder, copy / folder.name, ignore=ignore)
        return {domain: _extract(copy, domain, environment) for domain in DOMAINS}


def _extract(copy: Path, domain: str, environment: dict[str, str]) -> polib.POFile:
    command = ["makemessages", "--locale=en", f"--domain={domain}", "--add-location=file", "-v0"]
    subprocess.run(
        [sys.executable, "-m", "django", *command], cwd=copy, env=environment, check=True
    )
    found = copy / "locale" / "en" / "LC_MESSAGES" / f"{domain}.po"
    return polib.pofile(found) if found.exists() else polib.POFile()


def new_catalogue(language: str, plural_forms: str = PLURAL_FORMS) -> polib.POFile:
    catalogue = polib.POFile()
    catalogue.metadata = {
        "Project-Id-Version": "MAS",
        "Language": language,
        "MIME-Version": "1.0",
        "Content-Type": "text/plain; charset=UTF-8",
        "Content-Transfer-Encoding": "8bit",
        "Plural-Forms": plural_forms,
    }
    return catalogue


def count_forms(catalogue: polib.POFile) -> int:
    return int(catalogue.metadata["Plural-Forms"].partition(";")[0].partition("=")[2])


def update(language: str, domain: str, source: polib.POFile) -> polib.POFile:
    path = catalogue_path(language, domain)
    if path.exists():
        catalogue = polib.pofile(path)
    else:
        path.parent.mkdir(parents=True, exist_ok=True)
        catalogue = new_catalogue(language)
        catalogue.header = NOTE.format(name=LANG_INFO[language]["name"])
    known = {(entry.msgid_with_context, entry.msgid_plural): entry for entry in catalogue}
    catalogue.clear()
    for wanted in source:
        before = known.get((wanted.msgid_with_context, wanted.msgid_plural), polib.POEntry())
        forms = range(count_forms(catalogue) if wanted.msgid_plural else 0)
        entry = polib.POEntry(
            msgctxt=wanted.msgctxt,
            msgid=wanted.msgid,
            msgid_plural=wanted.msgid_plural,
            comment=wanted.comment,
            occurrences=wanted.occurrences,
            flags=[*(["fuzzy"] if before.fuzzy else []), *wanted.flags],
            tcomment=before.tcomment,
            msgstr=before.msgstr,
            msgstr_plural={form: before.msgstr_plural.get(form, "") for form in forms},
        )
        catalogue.append(entry)
    catalogue.save(str(path))
    catalogue.save_as_mofile(str(path.with_suffix(".mo")))
    return catalogue


if __name__ == "__main__":
    for domain, source in extract().items():
        for language in TRANSLATED:
            catalogue = update(language, domain, source)
            done = len(catalogue.translated_entries())
            print(f"{language}/{domain}: {done} of {len(catalogue)} messages are translated")
