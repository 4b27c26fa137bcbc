"""How the first release read a row. Do not improve it.

A patient with no id or record number is known again by a digest of their row as it was read. Now
that more of a row is read, this is how one who was imported back then is still found.
"""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from exchange.cells import clean_cells, identifier, written_out
from exchange.columns.fields import contact_column
from patients.models import MOST_CONTACTS
from patients.text import fold

# Where a file has two columns for one field, the earlier spelling here is preferred.
SPELLINGS = {
    "source_id": "id, patient id, pid, source id, uuid",
    "record_number": "record number, medical record number, mrn, mr number, record, record id, "
    "hospital number, patient number, chart number, nhs number",
    "name": "name, patient name, full name, patient, patient full name, name of patient",
    "given_name": "first, first name, given name, given names, given, forename, forenames",
    "middle_name": "middle, middle name, middle names",
    "family_name": "last, last name, family name, family, surname",
    "place_of_birth": "place of birth, birth place",
    "date_of_birth": "date of birth, birth date, dob, born, birthday",
    "address": "address, home address, street address, street, address line 1, address 1",
    "address_2": "address line 2, address 2",
    "city": "city, town",
    "state": "state, province",
    "postcode": "postcode, postal code, zip, zip code",
    "country": "country",
    "ward": "ward, ward name",
    "bed": "bed, bed number",
    "phone": "phone, phone number, telephone, telephone number, tel, tel number, mobile, "
    "mobile number, mobile phone, cell phone, home phone, contact number",
    "emergency_phone": "emergency phone, emergency phone number, emergency number, "
    "emergency telephone",
    "medical_notes": "medical notes, clinical notes, risks, notes",
    "access_notes": "access notes, access, key safe",
    "died": "death date, date of death, deceased, died, dead, deceased date",
    "deleted_at": "deleted at, archived at, archived",
    "created_at": "created at",
}
CONTACT = re.compile(
    r"(?:emergencycontact|contact|nextofkin|nok)(\d{0,2})"
    r"(?:(name|)|(relation|relationship)|(?:phone|telephone|tel|mobile)(?:number)?)(\d{0,2})"
)
NOT_KNOWN = {"", "-", "--", "?", "n/a", "na", "nan", "none", "null", "unknown", "not known", "tbc"}
_JOINED = {
    "name": (" ", ["given_name", "middle_name", "family_name"]),
    "address": (", ", ["address", "address_2", "city", "state", "postcode", "country"]),
}
_COPIED = [
    "place_of_birth",
    "ward",
    "bed",
    "phone",
    "emergency_phone",
    "medical_notes",
    "access_notes",
]

_FIELDS = {
    spelling.replace(" ", ""): (field, rank)
    for field, spellings in SPELLINGS.items()
    for rank, spelling in enumerate(spellings.split(","))
} | {"relationship": ("contact_1_relation", 1), "relation": ("contact_1_relation", 1)}


class FormerRow(NamedTuple):
    source_id: str
    texts: list[tuple[str, str]]
    has_birth_date: bool
    null_birth_date: str
    """One that is now taken for none."""
    contacts: list[tuple[str, ...]]


def read_row(given: Mapping[str, str], source_id: str, record_number: str) -> FormerRow | None:
    """None if the row is known by the same id or number as it was then, or was refused."""
    if (source_id or record_number) and (
        given.get("source_id", "") == source_id
        and (source_id or given.get("record_number") == record_number)
    ):
        return None
    try:
        cells = {
            field: written_out(text) if field.endswith("phone") else text
            for field, text in clean_cells(given).items()
        }
        source_id, number = (
            "" if cells.get(field, "").lower() in NOT_KNOWN else identifier(cells[field])
            for field in ("source_id", "record_number")
        )
    except ValueError:
        return None
    texts = {field: cells.get(field, "") for field in _COPIED} | {"record_number": number}
    for field, (separator, parts) in _JOINED.items():
        texts[field] = separator.join(cells[part] for part in parts if part in cells)
    texts["name"] = cells.get("name") or texts["name"]
    numbers = {int(field.split("_")[1]) for field in cells if field.startswith("contact_")}
    people = (
        tuple(cells.get(contact_column(n, part), "") for part in ("name", "relation", "phone"))
        for n in sorted(numbers)
    )
    return FormerRow(
        source_id,
        sorted(each for each in texts.items() if each[1]),
        "date_of_birth" in cells,
        "1900-01-01"
        if re.match(
            r"1900\W?0?1\W?0?1\b|0?1\W0?1\W1900", cells.get("date_of_birth", "").replace("T", " ")
        )
        else "",
        [person for person in people if person[0] or person[2]],
    )


def choose_columns(headings: list[str]) -> dict[str, int]:
    """Which column holds each field."""
    known = sorted(
        (found[1], index, found[0])
        for index, heading in enumerate(headings)
        if (found := _field_of(heading[:100]))
    )
    columns = {field: index for _, index, field in reversed(known)}
    if "family_name" in columns and "name" in columns and "given_name" not in columns:
        # Beside "Surname", "Name" is the given name.
        columns["given_name"] = columns.pop("name")
    return columns


@lru_cache(maxsize=1024)
def _field_of(heading: str) -> tuple[str, int] | None:
    plain = re.sub(r"\(.*\)|['\u2019]s\b", "", heading.lower()).replace("#", " no")
    plain = re.sub(r"[\W_]", "", fold(plain))
    for spelling in (plain, re.sub(r"(no|nr|num)$", "number", plain)):
        if found := _FIELDS.get(spelling) or _FIELDS.get(spelling.removeprefix("patient")):
            return found
        if contact := CONTACT.fullmatch(spelling):
            number = int(contact[1] or contact[4] or 1)
            part = "relation" if contact[3] else "phone" if contact[2] is None else "name"
            return (contact_column(number, part), 0) if 1 <= number <= MOST_CONTACTS else None
    return None
