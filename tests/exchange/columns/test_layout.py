"""Which column is which, and whose. Everyone here is made up."""

import pytest

from exchange.columns.layout import ColumnChoices, Layout
from exchange.report import ChoiceNeeded, FileRefused
from tests.exchange.files import read, workbook


def fields(headings):
    return " ".join(each or "-" for each in Layout(headings.split(","), ColumnChoices()).fields)


def only(content, **named):
    (row,), _ = read(content, choices=ColumnChoices(named))
    return row


@pytest.mark.parametrize(
    ("headings", "expected"),
    [
        ("Name,NOK,Relationship,Address,Tel", "name contact_1_name contact_1_relation ? ?"),
        ("Name,NOK title and name,Tel", "name - ?"),
        ("Name,Emergency contact person,Tel", "name contact_1_name ?"),
        ("Name,DOB,Doctor,Telephone", "name date_of_birth - ?"),
        ("Name,Address,Carer,Phone", "name address - ?"),
        ("Name,Relationship,Phone", "name contact_1_relation ?"),
        ("Name,GP name,GP address,Postcode", "name - - -"),
        ("Name,Postcode,Practice,Postcode,Tel", "name postcode - - -"),
        ("Name,Mobile,Emergency contact,Home phone", "name phone contact_1_name contact_1_phone"),
        ("Name,GP,Home address,Postcode,Phone", "name - address postcode phone"),
        ("Name,GP,DOB,Address", "name - date_of_birth address"),
        ("Name,Consultant,Address,Phone", "name - address phone"),
        ("GP,Name,Address", "- name address"),
        ("Name,NOK,NOK tel,Address,Tel", "name contact_1_name contact_1_phone address phone"),
        ("Name,Tel,NOK,NOK tel,Address", "name phone contact_1_name contact_1_phone ?"),
        (
            "Name,Address,Tel,NOK,NOK address,Tel",
            "name address phone contact_1_name - contact_1_phone",
        ),
        ("Name,Tel,Name,Address,Tel", "name phone - - -"),
        (
            "First,Last,Name,Tel,Relation",
            "given_name family_name contact_1_name contact_1_phone contact_1_relation",
        ),
        ("Name,Tel,Relation,Client name", "contact_1_name contact_1_phone contact_1_relation name"),
        ("Name,Tel [surgery],Address (previous),Mobile (son)", "name - - contact_1_phone"),
        ("Name,Address of next of kin,Pharmacy phone,GP_DOB", "name - - -"),
        ("Name,Date of death (spouse),Carer's allergies", "name - -"),
        (
            "Name,Next of kin,Emergency contact,2nd contact",
            "name contact_1_name contact_2_name contact_3_name",
        ),
        ("Name,Next of kin,Contact phone", "name contact_1_name contact_1_phone"),
        ("PT_LAST_NAME,PatientFirstName,Resident", "family_name given_name -"),
        (
            "Service user,Tel 1,Tel 2,Landline,Work phone",
            "name phone other_phones other_phones other_phones",
        ),
        (
            "Name,Known allergies,Resus status,Current meds",
            "name medical_line medical_line medical_line",
        ),
        (
            "Name,KeySafe,Door code,Pets,Medicare number",
            "name access_line access_line access_line -",
        ),
        ("Name,Notes,Medical notes", "name medical_line medical_notes"),
        ("Name,Discharge date (planned),Est. discharge,Discharged", "name - - discharged"),
    ],
)
def test_each_column_fills_the_right_field_or_is_asked_about(headings, expected):
    assert fields(headings) == expected


def test_columns_that_may_be_either_persons_are_named_and_can_be_settled():
    content = "Name,Next of kin,Address,Phone\nAda,Bo,1 Example Road,111\n"
    with pytest.raises(ChoiceNeeded, match=r"'Address' \(#3\), 'Phone' \(#4\)"):
        read(content)
    row = only(content, address="address", **{"#4": "contact_1_phone"})
    assert row.texts == {"name": "Ada", "address": "1 Example Road"}
    assert row.contacts == (("Bo", "", "111"),)


def test_a_name_that_is_not_the_one_in_parts_beside_it_is_asked_about():
    assert only("First,Last,Name,Tel\nAda,Example,Mrs A Example,111").name == "Mrs A Example"
    with pytest.raises(ChoiceNeeded, match=r"'Name' \(#3\), 'Tel' \(#4\)"):
        read("First,Last,Name,Tel\nAda,Example,Exton Surgery,111")


def test_a_contact_keeps_each_part_of_their_name_and_each_phone():
    row = only(
        "Name,NOK surname,NOK forename,NOK tel,NOK mobile,Son,Son's phone\nAda,Ek,Bo,1,2,Cy,3"
    )
    assert row.contacts == (("Bo Ek", "", "1"), ("Bo Ek", "", "2"), ("Cy", "Son", "3"))


TWO_ROWS = [
    ["Resident", None, None, "Next of kin", None, "GP", None],
    ["Name", "Born", "Phone", "Name", "Phone", "Name", "Phone"],
    ["Ada", "1941-03-24", "111", "Bo", "222", "Dr Cy", "333"],
]


def as_csv(rows):
    return "".join(";".join(cell or "" for cell in row) + "\n" for row in rows)


def merging(*ranges):
    return lambda book: [book.active.merge_cells(each) for each in ranges]


@pytest.mark.parametrize(
    "content",
    [
        as_csv(TWO_ROWS),
        as_csv([["Residents in March"], [], *TWO_ROWS, *TWO_ROWS[:2]]),
        "Name,Born,Phone,Next of kin,,GP,\n,,,Name,Phone,Name,Phone\n" + ",".join(TWO_ROWS[2]),
        workbook(*TWO_ROWS, change=merging("A1:C1", "D1:E1", "F1:G1")),
        workbook(
            ["Next of kin", None, None, None, "Born"],
            ["Name", "Phone", "Name", "Phone"],
            ["Bo", "222", "Ada", "111", "1941-03-24"],
            change=merging("A1:B1", "E1:E2"),
        ),
    ],
    ids=range(5),
)
def test_the_upper_row_of_a_header_says_whose_each_column_is(content):
    row = only(content)
    assert (row.texts, str(row.born)) == ({"name": "Ada", "phone": "111"}, "1941-03-24")
    assert row.contacts == (("Bo", "", "222"),)


@pytest.mark.parametrize(
    "title", ["Next of kin", "GP:,Dr Cy", "Falls risk register,,March", "Ward,Elm"]
)
def test_a_title_is_no_upper_row(title):
    row = only(f"{title}\nName,Phone,Shoe size\nAda,111,5\n")
    assert (row.texts, row.notes) == ({"name": "Ada", "phone": "111"}, ())


@pytest.mark.parametrize(
    ("headings", "cells", "field", "whole"),
    [
        (
            "Town,Street,House no,Flat",
            "Exton,High Road,4a,2",
            "address",
            "Flat 2, 4a High Road, Exton",
        ),
        (
            "Addr4,Addr1,Addr3,Addr2",
            "Exton,Flat 2,High Road,N/A",
            "address",
            "Flat 2, High Road, Exton",
        ),
        ("Address,Street,House no", "4 High Road,High Road,4", "address", "4 High Road"),
        ("Bed,Bay", "2,C", "bed", "Bay C, bed 2"),
        ("Room,Bed", "Side room 1,", "bed", "Side room 1"),
        ("Room,Bed", ",7", "bed", "7"),
    ],
)
def test_a_place_in_parts_is_put_together(headings, cells, field, whole):
    assert only(f"Name,{headings}\nAda,{cells}").texts[field] == whole


DUTCH = "Lijst\nName;Voornaam;Geboortedag;Allergie;Beleid\nVoorbeeld;Ada;24.03.1941;Jodium;no\n"


def test_a_file_in_an_unknown_language_is_refused_until_its_columns_are_explained():
    with pytest.raises(ChoiceNeeded, match="does not know most of the columns: 'Voornaam'"):
        read(DUTCH)
    row = only(DUTCH, Voornaam="given_name", geboortedag="date_of_birth", Beleid="medical_notes")
    assert (row.name, str(row.born)) == ("Ada Voorbeeld", "1941-03-24")
    assert [note.lines for note in row.notes] == [["Allergie: Jodium"], ["Beleid: no"]]


@pytest.mark.parametrize(
    "content",
    [
        DUTCH,
        "Name,GP,Phone\nAda,Dr Bo,111",
        "Wie;Wat\nAda;1",
        workbook(["Name", "Voornaam", "Beleid"], ["Voorbeeld", "Ada", "no"]),
        [{"name": "Voorbeeld", "voornaam": "Ada", "beleid": "no"}],
    ],
    ids=range(5),
)
def test_a_mistyped_column_is_named_before_any_other_question(content):
    with pytest.raises(FileRefused, match="no column 'Vornaam'"):
        only(content, Vornaam="given_name")


@pytest.mark.parametrize("between", ["March\n", "\n", "\nElm House\n\n"])
def test_a_title_between_two_header_rows_does_not_hide_whose_a_name_is(between):
    row = only(f"Next of kin,,Resident,\n{between}Name,Phone,Name,Phone\nBo,222,Ada,111")
    assert (row.texts, row.contacts) == ({"name": "Ada", "phone": "111"}, (("Bo", "", "222"),))


def test_two_names_with_nothing_to_tell_them_apart_are_warned_of():
    (row,), report = read("Name,Phone,Name,Phone\nAda,111,Bo,222")
    assert row.texts == {"name": "Ada", "phone": "111"}
    assert "headed 'Name'. MAS took #1 as the patient's" in report.warnings[0]


@pytest.mark.parametrize("header", ["Wer;Wann\n", "Liste\nWer;Wann\n", ""])
def test_columns_are_named_by_place_with_or_without_a_header(header):
    row = only(f"{header}Ada;1941-03-24\n", **{"#1": "name", "#2": "date_of_birth"})
    assert (row.name, str(row.born)) == ("Ada", "1941-03-24")


def test_a_chosen_column_takes_its_field_from_the_one_that_was_guessed():
    assert only("Name,MRN,Ref\nAda,1,2", Ref="record_number").record_number == "2"


@pytest.mark.parametrize(
    ("named", "cause"),
    [
        ({"Nom": "name"}, "no column 'Nom'"),
        ({"#9": "name"}, "no column '#9'"),
        ({"Name": "shoe"}, "no field 'shoe'"),
        ({"Tel": ""}, "Several columns are headed 'Tel'.*#2, #3"),
        ({"#2": "record_number", "#3": "record_number"}, "Only one column can be Record number"),
    ],
)
def test_a_choice_that_cannot_be_followed_is_refused_by_name(named, cause):
    with pytest.raises(FileRefused, match=cause):
        only("Name,Tel,Tel\nAda,1,2", **named)
