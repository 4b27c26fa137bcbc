import io
import json
import zipfile
from contextlib import suppress
from functools import reduce

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exchange import limits
from exchange.formats import fhir, reader, workbooks
from exchange.report import FileRefused
from tests.exchange.files import as_file, bundle, fhir_patient, load, read, workbook

SHEET = "xl/worksheets/sheet1.xml"
BOOK = workbook(["name", "dob"], ["Ada", "1941-03-24"])


def repacked(part, change):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(as_file(BOOK)) as old,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == part else old.read(name))
    return file.getvalue()


def with_sheet_text(old, new):
    return repacked(SHEET, lambda xml: xml.replace(old, new, 1))


TOO_MUCH = {
    "Row 2 is longer": lambda: "name\n" + "a," * limits.LARGEST_RECORD,
    "is longer than 2 MB": lambda: fhir_patient(photo="a" * 2 * limits.LARGEST_RECORD),
    "more than 500 columns": lambda: "name" + ",x" * limits.MOST_COLUMNS,
    "nested too deeply": lambda: "[" * 100_000,
    "Bundles are nested": lambda: reduce(lambda inner, _: bundle(inner), range(9), bundle()),
    "holds too much": lambda: with_sheet_text(b"</row>", b"<c/>" * 400_000 + b"</row>"),
    "too much besides": lambda: with_sheet_text(b"<work", b'<!DOCTYPE x [<!ENTITY a "a">]><work'),
}


@pytest.mark.parametrize("cause", TOO_MUCH)
def test_a_file_past_a_limit_is_refused_with_the_limit(cause):
    with pytest.raises(FileRefused, match=cause):
        read(TOO_MUCH[cause]())


def test_a_file_that_is_too_large_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("w+b") as file:
        file.truncate(limits.LARGEST_FILE + 1)
        with pytest.raises(FileRefused, match="larger than 500 MB"):
            reader.read_rows(file, None, None)


@pytest.mark.parametrize(
    ("module", "limit", "content", "cause"),
    [
        (reader, "MOST_ROWS", "name\nA\nB\nC\n", "more than 200,000 rows"),
        (reader, "MOST_TEXT", "name\nAda\n", "MB of text"),
        (workbooks, "LARGEST_UNPACKED", BOOK, "unpacks to more"),
    ],
    ids=["rows", "text", "unpacked"],
)
def test_rows_text_and_unpacked_size_are_limited(monkeypatch, module, limit, content, cause):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(FileRefused, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("header", "row"), [("name,dob\n", "Ada,soon\n"), ("name\n", "Ada,1\n"), ("", '{"name":[]}\n')]
)
def test_reading_stops_when_nearly_everything_is_refused(header, row):
    _, report = read(header + row * 2 * limits.MOST_REFUSALS)
    assert report.counts["refused"] == limits.MOST_REFUSALS
    assert "Reading stopped" in report.notes[0]


def is_imported_or_refused(content):
    """Anything but a refusal that can be shown fails the test."""
    with suppress(FileRefused):
        json.dumps(vars(load(content)), ensure_ascii=False).encode()
    return True


TEXT = st.one_of(
    st.text(max_size=8),
    st.from_regex(r"\A\d{1,5}([-/. T:]\d{1,4}){0,4}\Z"),
    st.sampled_from(["yes", "\0", "\ud800", '"', "MR", "0001-01-01T00:00+23:00", "9" * 30, "²"]),
)
HEADINGS = ["name", "id", "mrn", "dob", "died", "created_at", "deleted_at", "phone", "contact 1"]
NAMES = [*fhir.USED, *HEADINGS, "contacts", "entry", "value", "given", "type", "coding", "url"]
VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | TEXT,
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(sorted(NAMES)), inner, max_size=3)
    ),
    max_leaves=6,
)


@given(st.sampled_from([b"", b"name\n", b"{", b"PK\3\4", b"\xff\xfe"]), st.binary())
def test_any_bytes_are_imported_or_refused(db, start, rest):
    assert is_imported_or_refused(start + rest)


@given(st.sampled_from(HEADINGS), st.sampled_from(HEADINGS), TEXT, TEXT)
def test_any_cells_are_imported_or_refused(db, one, other, first, second):
    text = f"name,{one},{other}\nAda,{first},{second}\n"
    assert is_imported_or_refused(text.encode(errors="surrogatepass"))


@given(
    st.sampled_from([fhir_patient(), {"name": "Ada"}, bundle()]),
    st.dictionaries(st.sampled_from(sorted(NAMES)) | TEXT, VALUES, max_size=3),
)
def test_any_json_is_imported_or_refused(db, start, elements):
    assert is_imported_or_refused(start | elements)


@settings(max_examples=50)
@given(
    st.sampled_from([SHEET, "xl/workbook.xml", "xl/styles.xml", "[Content_Types].xml"]),
    st.integers(0, 900),
    st.binary(max_size=4),
)
def test_any_damage_to_a_workbook_is_imported_or_refused(db, part, at, damage):
    assert is_imported_or_refused(repacked(part, lambda xml: xml[:at] + damage + xml[at + 1 :]))
