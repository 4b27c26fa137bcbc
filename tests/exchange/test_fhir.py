import json

import pytest

from exchange.reading import json_stream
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
    monkeypatch.setattr(json_stream, "LARGEST_RECORD", 1000)
    monkeypatch.setattr(json_stream, "MB", 97)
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
