from datetime import date, datetime

import pytest

from exchange.report import FileRefused
from tests.exchange.files import read, refusals, workbook

CLEAN = "name,record_number,date_of_birth\nZoë Müller,007,1941-03-24\nRené O'Neil,008,1938-11-02\n"
EXPECTED = [("Zoë Müller", "007", date(1941, 3, 24)), ("René O'Neil", "008", date(1938, 11, 2))]

SAVED_OTHERWISE = {
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in [
            "utf-8-sig",
            "utf-16",
            "utf-16-be",
            "utf-32",
            "cp1252",
            "mac_roman",
            "cp850",
        ]
    },
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "title": 'Patient,\n"Ward 3" list; March\n\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n  \n"),
    "ruled line": CLEAN.replace("\n", "\n----,--,--\n"),
    "total": CLEAN + "Total,2,\n",
    "header on each page": CLEAN + CLEAN.partition("\n")[0],
    "spelled headers": CLEAN.replace(
        "name,record_number,date_of_birth", " Patient's NAME ,Record No.,D.O.B."
    ),
    "the paper's headers": CLEAN.replace("name,", "patientname,").replace("_", ""),
    "split accents": CLEAN.replace("ë", "e\u0308").replace(" ", "\xa0"),
    "numbers marked as text": CLEAN.replace("007", '="007"').replace("008", "'008"),
    "workbook": workbook(
        ["Patients of ward 3"],
        [],
        [None, "Name", "MRN", "Born"],
        [None, "Zoë Müller", 7, datetime(1941, 3, 24)],  # noqa: DTZ001
        [None, "René O'Neil", "008", "2 Nov 1938"],
        change=lambda book: (
            setattr(book.active["C4"], "number_format", "000"),
            book.create_sheet("Cover", 0).append(["Read me"]),
        ),
    ),
}


@pytest.mark.parametrize("how", SAVED_OTHERWISE)
def test_a_sheet_reads_the_same_however_it_was_saved(how):
    rows, report = read(SAVED_OTHERWISE[how])
    assert [(row.name, row.record_number, row.date_of_birth) for row in rows] == EXPECTED
    assert not report.is_refused


def test_names_and_addresses_in_parts_are_joined_and_the_other_columns_listed():
    (row,), report = read(
        "Id,BIRTHDATE,DEATHDATE,SSN,FIRST,MIDDLE,LAST,ADDRESS,CITY,ZIP,\n"
        "a1,1940-01-02,2020-05-06,999,Ada,May,Example,1 Example Road,Exton,02155,stray\n"
    )
    assert row.texts == {"name": "Ada May Example", "address": "1 Example Road, Exton, 02155"}
    assert (row.source_id, row.has_died) == ("a1", True)
    assert report.unused_columns == ["SSN", "column 11, which has no name"]


def test_contacts_come_from_numbered_or_next_of_kin_columns():
    (row,), _ = read("Name,Contact 2 phone,Next of kin,Relationship,NOK tel\nAda,222,Bo,son,111")
    assert row.contacts == (("Bo", "son", "111"), ("", "", "222"))


@pytest.mark.parametrize("nothing", ["", "N/A", "-", "NULL", "#N/A", "unknown"])
def test_a_word_for_nothing_is_no_record_number_date_or_death(nothing):
    (row,), _ = read(f"name,mrn,dob,deceased\nAda,{nothing},{nothing},{nothing}")
    assert (row.record_number, row.date_of_birth, row.has_died) == ("", None, False)


@pytest.mark.parametrize("written", ["10017.0", "10,017", "1.0017E+04", "\uff110017"])
def test_a_record_number_that_was_taken_for_an_amount_is_the_same_number(written):
    assert read(f"name;mrn\nAda;{written}")[0][0].record_number == "10017"


def test_a_ward_bed_postcode_or_phone_that_was_taken_for_an_amount_gains_no_digit():
    (row,), _ = read(
        "name,ward,bed,zip,phone,nok tel,notes\nAda,3.0,2.10,2155.0,111.0,2.22E+02,5.0"
    )
    assert list(row.texts.values()) == ["Ada", "2155", "3", "2.10", "111", "5.0"]
    assert row.contacts == (("", "", "222"),)


@pytest.mark.parametrize("column", ["phone", "emergency phone", "contact phone"])
def test_a_phone_number_that_a_spreadsheet_rounded_is_refused(column):
    _, report = read(f"name,{column}\nAda,4.42079E+11")
    assert f"row 2, column {column}: '4.42079E+11' was rounded" in refusals(report)[0]


def test_every_bad_cell_is_named_by_its_row_and_column():
    _, report = read(
        "Ward list\n\nName,MRN,Born,Died\nAda,1.23457E+11,,\nBo,2,soon,\nCy,3,,perhaps\n"
        f"{'x' * 201},4,,\nExample, Di,5,1940-01-01,no\n"
    )
    assert [refusal.partition(":")[0] for refusal in refusals(report)] == [
        "row 4, column MRN",
        "row 5, column Born",
        "row 6, column Died",
        "row 7, column Name",
        "row 8",
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("a,b\n1,2\n", "header"),
        ('name,mrn\n"Ada,1\nBo,2\n', "Row 2 has a quotation mark"),
        ("MSH|^~\\&|", "HL7 v2"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"\.xls"),
        (workbook(["name"], ["Ada"])[:-40], "damaged"),
    ],
    ids=range(6),
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(content, cause):
    with pytest.raises(FileRefused, match=cause):
        read(content)
