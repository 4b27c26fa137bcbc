import json

import pytest

from exchange.formats import documents
from exchange.report import FileRefused
from tests.exchange.files import bundle, fhir_patient, read, refusals

TWO = [fhir_patient("1"), {"resourceType": "Observation"}, fhir_patient("2")]


@pytest.mark.parametrize(
    "content",
    [bundle(*TWO), bundle(bundle(*TWO)), TWO, "\r\n\r\n".join(map(json.dumps, TWO))],
    ids=["Bundle", "nested", "list", "NDJSON"],
)
def test_every_container_gives_its_patients_and_names_what_else_it_held(content):
    rows, report = read(content)
    assert [row.record_number for row in rows] == ["1", "2"]
    assert "1 'Observation'" in report.notes[0]


@pytest.mark.parametrize("indent", [None, 2])
def test_a_bundle_too_long_to_hold_is_read_in_pieces(monkeypatch, indent):
    monkeypatch.setattr(documents, "LARGEST_RECORD", 1000)
    monkeypatch.setattr(documents, "BLOCK", 97)
    numbers = [str(number) for number in range(60)]
    whole = bundle(*map(fhir_patient, numbers)) | {"total": 60}
    rows, _ = read(json.dumps(whole, indent=indent, sort_keys=True))
    assert [row.record_number for row in rows] == numbers


def test_the_current_and_preferred_of_each_element_is_taken():
    patient = fhir_patient(
        id="p7",
        identifier=[{"value": "999"}, {"type": {"coding": [{"code": "MR"}]}, "value": "007"}],
        name=[
            {"use": "maiden", "family": "Earlier"},
            {"use": "usual", "given": ["Addy"]},
            {"use": "official", "given": ["Ada", "May"], "family": "Example"},
        ],
        telecom=[
            {"system": "phone"},
            {"system": "email", "value": "ada@example.org", "rank": 1},
            {"system": "phone", "value": "111", "use": "old", "rank": 1},
            {"system": "phone", "value": "333", "rank": 3},
            {"system": "phone", "value": "222", "rank": 2},
        ],
        address=[{"use": "old", "text": "Gone"}, {"line": ["1 Example Road"], "city": "Exton"}],
        contact=[
            {
                "relationship": [{"coding": [{"code": "N"}]}],
                "name": {"text": "Bo"},
                "telecom": [{"system": "phone", "value": "444"}],
            }
        ],
        gender="female",
    )
    (row,), report = read(patient)
    assert row.texts == {
        "name": "Ada May Example",
        "record_number": "007",
        "address": "1 Example Road, Exton",
        "phone": "222",
    }
    assert (row.source_id, row.contacts) == ("p7", (("Bo", "Next of kin", "444"),))
    assert report.unused_columns == ["gender"]


@pytest.mark.parametrize(
    ("elements", "has_died"),
    [
        ({"deceasedBoolean": True}, True),
        ({"deceasedDateTime": "2020"}, True),
        ({"deceasedBoolean": False}, False),
    ],
)
def test_death_is_either_of_its_two_elements(elements, has_died):
    assert read(fhir_patient(**elements))[0][0].has_died is has_died


@pytest.mark.parametrize("system", [None, "PHONE", "phone.", "mobile"])
def test_a_phone_is_not_lost_to_a_system_that_is_missing_or_misspelt(system):
    telecom = [
        {"system": "fax", "value": "111"},
        {"system": "e-mail", "value": "ada@example.org"},
        {"system": "web", "value": "https://example.org"},
        {"system": system, "value": "222"},
    ]
    assert read(fhir_patient(telecom=telecom))[0][0].texts["phone"] == "222"


def test_a_bad_element_is_named_with_its_record():
    _, report = read(bundle(fhir_patient(name="Ada"), fhir_patient(birthDate="1941-02-30")))
    places = [refusal.partition(":")[0] for refusal in refusals(report)]
    assert places == ["record 1, column name", "record 2, column birthDate"]


def test_broken_json_is_named_by_its_line():
    with pytest.raises(FileRefused, match="not valid JSON on line 2"):
        read(json.dumps(fhir_patient()) + '\n{"resourceType": Patient}\n')


def test_a_file_of_other_resources_is_refused_and_an_empty_bundle_is_not():
    with pytest.raises(FileRefused, match="no Patient"):
        read({"resourceType": "Observation"})
    assert read({"resourceType": "Bundle", "type": "searchset"})[0] == []


ENDED, TO_COME = {"period": {"end": "2020-02"}}, {"period": {"start": "2999-01-01"}}


@pytest.mark.parametrize("period", [ENDED, TO_COME])
def test_what_is_outside_its_period_is_left_out_but_for_an_only_name(period):
    patient = fhir_patient(
        name=[{"text": "Ada Earlier", "use": "official", **period}, {"text": "Ada Example"}],
        address=[{"text": "Gone", **period}],
        telecom=[{"value": "111", **period}, {"value": "222", "period": {"end": "2999"}}],
        contact=[{"name": {"text": "Bo"}, **period}],
    )
    (ada, bo), _ = read([patient, fhir_patient("13", name=[{"text": "Bo", **period}])])
    assert ada.texts == {"name": "Ada Example", "record_number": "12", "phone": "222"}
    assert (ada.contacts, ada.other_phones, bo.name) == ((), (), "Bo")


@pytest.mark.parametrize(
    "other", [{"use": "work"}, {"use": "billing"}, {"type": "postal"}, {"text": "P.O. Box 7"}]
)
def test_an_address_where_nobody_lives_is_no_home(other):
    assert "address" not in read(fhir_patient(address=[{"text": "Away"} | other]))[0][0].texts


def test_a_national_number_stands_in_for_a_record_number():
    national = {"system": "https://fhir.nhs.uk/Id/nhs-number", "value": "9990000018"}
    own = fhir_patient()["identifier"]
    rows, _ = read([fhir_patient(identifier=[national]), fhir_patient(identifier=[national, *own])])
    assert [row.record_number for row in rows] == ["9990000018", "12"]


def test_a_null_date_of_death_is_no_death():
    assert not read(fhir_patient(deceasedDateTime="1900-01-01T00:00:00Z"))[0][0].has_died


@pytest.mark.parametrize("is_long", [False, True])
@pytest.mark.parametrize(
    ("paging", "is_partial"),
    [
        ({"link": [{"relation": "next"}]}, True),
        ({"link": [{"relation": "previous"}]}, True),
        ({"total": 21}, True),
        ({"total": 20, "link": [{"relation": "self"}]}, False),
    ],
)
def test_missing_pages_are_warned_of(monkeypatch, paging, is_partial, is_long):
    if is_long:
        monkeypatch.setattr(documents, "LARGEST_RECORD", 1000)
        monkeypatch.setattr(documents, "BLOCK", 97)
    rows, report = read(bundle(*(fhir_patient(str(n)) for n in range(20))) | paging)
    assert (len(rows), len(report.warnings)) == (20, is_partial)


def test_files_that_were_joined_with_their_byte_order_marks_are_read():
    rows, _ = read("".join(f"\ufeff{json.dumps(fhir_patient(number))}\n" for number in "12"))
    assert [row.record_number for row in rows] == ["1", "2"]


def test_a_bundle_that_was_cut_short_is_refused():
    with pytest.raises(FileRefused, match="cut short"):
        read(json.dumps(bundle(*TWO))[:-2])


@pytest.mark.parametrize("end", ["30/06/2019", "01.06.2019", "June 2019"])
def test_a_period_that_cannot_be_read_is_refused_and_not_taken_for_current(end):
    _, report = read(fhir_patient(address=[{"text": "Gone", "period": {"end": end}}]))
    assert refusals(report)[0].startswith("record 1, column period: Write the year first")


@pytest.mark.parametrize("number", ["1" * 5000, "1e" + "9" * 30], ids=["digits", "exponent"])
def test_a_number_of_absurd_size_is_refused(number):
    with pytest.raises(FileRefused, match="line 1"):
        read(f'{{"name": "Ada", "mrn": {number}}}')
