"""The fields that a column can fill, and what people call each."""

from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from patients.models import MOST_CONTACTS

CONTACT_PARTS = {"name": _("name"), "relation": _("relation"), "phone": _("phone")}


def contact_column(number: int, part: str) -> str:
    return f"contact_{number}_{part}"


FIELD_LABELS: dict[str, StrOrPromise] = {
    "name": _("Name"),
    "given_name": _("First name"),
    "middle_name": _("Middle name"),
    "family_name": _("Last name"),
    "record_number": _("Record number"),
    "source_id": _("The file's own id"),
    "date_of_birth": _("Date of birth"),
    "place_of_birth": _("Place of birth"),
    "ward": _("Ward"),
    "bay": _("Bay"),
    "room": _("Room"),
    "bed": _("Bed"),
    "flat": _("Address: flat"),
    "house_name": _("Address: building"),
    "house_number": _("Address: house number"),
    "address": _("Address"),
    "street": _("Address: street"),
    "address_2": _("Address: extra line"),
    "village": _("Address: village"),
    "city": _("Address: town"),
    "state": _("Address: state"),
    "postcode": _("Address: postcode"),
    "country": _("Address: country"),
    "home_latitude": _("Home: latitude"),
    "home_longitude": _("Home: longitude"),
    "phone": _("Phone"),
    "other_phones": _("Other phones"),
    "emergency_phone": _("Emergency phone"),
    "medical_notes": _("Medical notes"),
    "medical_line": _("Medical notes, with this heading"),
    "access_notes": _("Access notes"),
    "access_line": _("Access notes, with this heading"),
    "admitted": _("Date of admission"),
    "discharged": _("Discharged: a date, or yes"),
    "status": _("Status, if it says discharged"),
    "died": _("Died: a date, or yes"),
    "deleted_at": _("Archived: a date, or yes"),
    "merged_into": _("Merged into: the file's own id"),
    "created_at": _("Record created"),
}
FIELDS = {
    *FIELD_LABELS,
    *(contact_column(n, part) for n in range(1, MOST_CONTACTS + 1) for part in CONTACT_PARTS),
}
NAME_FIELDS = {"name", "given_name", "family_name"}
NAME_PARTS = ("given_name", "middle_name", "family_name")
ADDRESS_PARTS = (
    "flat", "house_name", "house_number", "address", "street", "address_2",
    "village", "city", "state", "postcode", "country",
)  # fmt: skip
BED_PARTS = ("bay", "room", "bed")
LINES_OF = {"medical_line": "medical_notes", "access_line": "access_notes"}
"""Any number of columns can be these. Each is a line of the notes, under its own heading."""

# Where a file has two columns for one field, the earlier spelling here is preferred.
SPELLINGS = {
    "source_id": "id, patient id, pid, source id, uuid",
    "record_number": "record number, medical record number, mrn, mr number, record, record id, "
    "hospital number, patient number, chart number, nhs number, hosp number, hospital id, "
    "unit number, ur number, urn, pas number, case note number, chi number, chi, nhi number, nhi, "
    "nhs, pubpid, resident number, client number, service user number",
    "name": "name, patient name, full name, patient, patient full name, name of patient, pname, "
    "resident, client, service user",
    "given_name": "first, first name, given name, given names, given, forename, forenames, "
    "first names, fname, christian name, name first",
    "middle_name": "middle, middle name, middle names, mname, name middle",
    "family_name": "last, last name, family name, family, surname, lname, sname, name last",
    "place_of_birth": "place of birth, birth place",
    "date_of_birth": "date of birth, birth date, dob, born, birthday, bdate, birth dt, birth dttm",
    "flat": "flat, flat number, apartment, apartment number, apt, apt number",
    "house_name": "house name, building, building name, property name, premises",
    "house_number": "house number, street number, building number, house name number, "
    "house number name, house name or number, house number or name, house name flat number",
    "address": "address, home address, street address, address line 1, address 1, addr, addr 1, "
    "addr line 1, add 1, full address, current address, residential address, usual address, "
    "street 1, street line 1, street address 1",
    "street": "street, street name, road, road name, number and street, thoroughfare",
    "address_2": ", ".join(
        f"{line} {number}"
        for number in range(2, 7)
        for line in (
            "address line", "address", "addr", "addr line", "add",
            "street", "street line", "street address",
        )
    ),
    "village": "village, locality, suburb, hamlet",
    "city": "city, town, town city, city town, post town, town or city",
    "state": "state, province",
    "postcode": "postcode, postal code, zip, zip code, zip postal code, eircode, pcode",
    "country": "country",
    "home_latitude": "home latitude, home lat, latitude, lat",
    "home_longitude": "home longitude, home lon, home lng, home long, longitude, lon, lng, long",
    "ward": "ward, ward name, current ward, ward number, nursing unit, ward unit",
    "bay": "bay, bay number",
    "room": "room, room number, rm, side room, bedroom, room name",
    "bed": "bed, bed number, current bed, bed space, room bed, bed room number, bay bed, bed bay",
    "phone": "phone, phone number, telephone, telephone number, tel, tel number, mobile, "
    "mobile number, mobile phone, cell phone, home phone, contact number",
    "other_phones": "other phones",
    "emergency_phone": "emergency phone, emergency phone number, emergency number, "
    "emergency telephone",
    "medical_notes": "medical notes, clinical notes, risks, notes",
    "access_notes": "access notes, access",
    "relation": "relation, relationship, relationship to patient, relation to patient, rel, "
    "relationship to the patient, relationship to resident, relationship to client",
    "admitted": "admitted, admission date, date of admission, admit date, date admitted, "
    "admitted on, admitted at, admission",
    "discharged": "discharged, discharge date, date of discharge, date discharged, discharged on, "
    "discharged at, discharged date, discharge, actual discharge date, actual discharge, "
    "actual date of discharge, discharge date time, discharge dt, discharge dttm, disch date, "
    "dischtime, dc date, is discharged",
    "status": "status, admission status, inpatient status, discharge status",
    "died": "death date, date of death, deceased, died, dead, deceased date, date deceased, "
    "date died, is deceased",
    "deleted_at": "deleted at, archived at, archived",
    "merged_into": "merged into",
    "created_at": "created at",
    # Known, so that they do not make a file look foreign.
    "": "sex, gender, age, title, prefix, suffix, ssn, email, email address, county, race, "
    "ethnicity, religion, language, marital, marital status, maiden, maiden name, nationality, "
    "drivers, passport, occupation, preferred name, known as, initials, updated at, comments, "
    "specialty, speciality, height, weight, expected discharge date, edd, fax, "
    "waits to merge into",
}  # fmt: skip
