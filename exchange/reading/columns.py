"""What people call each column."""

import re
from functools import lru_cache

from patients.representation import MOST_CONTACTS
from patients.words import fold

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
NAME_FIELDS = {"name", "given_name", "family_name"}

_FIELDS = {
    spelling.replace(" ", ""): (field, rank)
    for field, spellings in SPELLINGS.items()
    for rank, spelling in enumerate(spellings.split(","))
} | {"relationship": ("contact_1_relation", 1), "relation": ("contact_1_relation", 1)}


def contact_column(number: int, part: str) -> str:
    return f"contact_{number}_{part}"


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
