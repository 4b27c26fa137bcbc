"""The README and docs/."""

import re

import pytest

from tests.harness.server import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def links_of(page):
    """Each as a file and an anchor. Other sites are left out."""
    for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', page.read_text()):
        name, _, anchor = link.partition("#")
        yield (page.parent / name).resolve() if name else page, anchor


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in links_of(page):
        assert file.exists()
        assert not anchor or anchor in anchors_of(file)


def test_the_readme_leads_to_every_page():
    assert set(PAGES[1:]) <= {file for file, _ in links_of(PAGES[0])}


def test_the_tests_that_the_hazard_log_names_exist():
    names = re.findall(r"`(\w+/[\w/.]*)`", (ROOT / "docs/assessors/safety.md").read_text())
    assert names
    assert [
        name for name in names if not any((d / name).exists() for d in (ROOT / "tests", ROOT))
    ] == []


def test_staff_pages_name_no_setting_or_route():
    for page in ROOT.glob("docs/staff/*.md"):
        assert not re.findall(r"MAS_\w+|`/", page.read_text()), page.name
