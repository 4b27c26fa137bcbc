"""A FHIR R4 Patient as the cells of a row. Every element is optional."""

import re
from typing import Any

from exchange import fhir_terms
from exchange.reading.columns import contact_column
from exchange.report import Report, RowRefused

Element = dict[str, Any]

LABELS = {
    "source_id": "id",
    "record_number": "identifier",
    "date_of_birth": "birthDate",
    "phone": "telecom",
    "died": "deceased",
    "deleted_at": "active",
}
USED = {
    "resourceType", "id", "meta", "text", "extension", "identifier", "active", "name", "telecom",
    "birthDate", "deceasedBoolean", "deceasedDateTime", "address", "contact",
}  # fmt: skip
EXTENSIONS = fhir_terms.TEXT_EXTENSIONS | fhir_terms.TIME_EXTENSIONS
NAME_USES = {"official": 0, "usual": 1, "": 2, "old": 4, "maiden": 4}
RELATIONS = {"N": "Next of kin", "C": "Emergency contact"}
IS_PHONE = {
    "phone": True, "sms": True,
    "email": False, "fax": False, "pager": False, "url": False, "other": False,
}  # fmt: skip


def cells_of(patient: Element, report: Report) -> dict[str, str]:
    for name in patient:
        if name not in USED and not name.startswith("_"):
            report.leave_unused(name)
    if isinstance(patient.get("birthDate"), list | dict):
        raise RowRefused("It must be a date.", "birthDate")
    identifiers = [each for each in _current(patient, "identifier") if _text(each, "value")]
    numbers = (_text(each, "value") for each in identifiers if _is_record_number(each))
    others = (f"{_text(each, 'system')}|{_text(each, 'value')}" for each in identifiers)
    homes = sorted(_current(patient, "address"), key=lambda each: _code(each, "use") != "home")
    cells = {
        "source_id": _text(patient, "id") or next(others, ""),
        "record_number": next(numbers, ""),
        "name": _name(patient),
        "date_of_birth": _text(patient, "birthDate"),
        "address": next(filter(None, map(_address, homes)), ""),
        "phone": _phone(patient),
        "died": "yes" if _text(patient, "deceasedDateTime") else _text(patient, "deceasedBoolean"),
        "deleted_at": "yes" if _code(patient, "active") == "false" else "",
    }
    return cells | _extensions(patient) | _contacts(patient)


def text_of(value: object) -> str:
    if isinstance(value, str):
        return value.strip()
    return str(value) if isinstance(value, bool) else ""


def _text(element: Element, name: str) -> str:
    return text_of(element[name]) if name in element else ""


def _code(element: Element, name: str) -> str:
    return _text(element, name).lower()


def _list(element: Element, name: str) -> list[Any]:
    value = element.get(name)
    return value if isinstance(value, list) else [] if value is None else [value]


def _elements(element: Element, name: str) -> list[Element]:
    found = []
    for each in _list(element, name):
        if not (each is None or isinstance(each, dict)):
            raise RowRefused("It must hold JSON objects, as FHIR R4 has it.", name)
        if each:
            found.append(each)
    return found


def _current(element: Element, name: str) -> list[Element]:
    return [each for each in _elements(element, name) if _code(each, "use") != "old"]


def _is_record_number(identifier: Element) -> bool:
    for kind in _elements(identifier, "type"):
        if any(_code(coding, "code") == "mr" for coding in _elements(kind, "coding")):
            return True
        if _code(kind, "text") in {"mr", "mrn", "medical record number"}:
            return True
    return _code(identifier, "system").endswith(("/mrn", ":mrn"))


def _name(person: Element) -> str:
    for name in sorted(_elements(person, "name"), key=lambda n: NAME_USES.get(_code(n, "use"), 3)):
        given = " ".join(filter(None, map(text_of, _list(name, "given"))))
        family = " ".join(filter(None, map(text_of, _list(name, "family"))))
        joined = f"{given} {family}".strip()
        if chosen := joined if given and family else _text(name, "text") or joined:
            return chosen
    return ""


def _address(address: Element) -> str:
    lines = _list(address, "line")
    if not lines and _text(address, "text"):
        return _text(address, "text")
    parts = [*lines, *(address.get(name) for name in ("city", "state", "postalCode", "country"))]
    return ", ".join(filter(None, map(text_of, parts)))


def _phone(person: Element) -> str:
    phones = [each for each in _current(person, "telecom") if _is_phone(each)]
    return next(filter(None, (_text(each, "value") for each in sorted(phones, key=_rank))), "")


def _is_phone(telecom: Element) -> bool:
    system = _code(telecom, "system")
    if system in IS_PHONE:
        return IS_PHONE[system]
    # With no system, or one that FHIR does not have, such as "mobile", the value must tell.
    return not re.search("@|://", _text(telecom, "value"))


def _rank(telecom: Element) -> int:
    rank = _text(telecom, "rank").partition(".")[0]
    return int(rank) if rank.isdecimal() and len(rank) < 4 else 1000


def _extension_name(extension: Element) -> str:
    return _text(extension, "url").rpartition("/")[2]


def _extensions(patient: Element) -> dict[str, str]:
    cells = {}
    for extension in _elements(patient, "extension"):
        if _text(extension, "url") == fhir_terms.BIRTH_PLACE:
            cells["place_of_birth"] = "".join(map(_address, _elements(extension, "valueAddress")))
        elif field := EXTENSIONS.get(_extension_name(extension)):
            cells[field] = _text(extension, "valueString") or _text(extension, "valueDateTime")
    return cells


def _contacts(patient: Element) -> dict[str, str]:
    cells, number = {}, 0
    for contact in _elements(patient, "contact"):
        if fhir_terms.EMERGENCY_PHONE in map(_extension_name, _elements(contact, "extension")):
            cells["emergency_phone"] = _phone(contact)
            continue
        number += 1
        cells[contact_column(number, "name")] = _name(contact)
        cells[contact_column(number, "relation")] = _relation(contact)
        cells[contact_column(number, "phone")] = _phone(contact)
    return cells


def _relation(contact: Element) -> str:
    concepts = _elements(contact, "relationship")
    codings = [coding for concept in concepts for coding in _elements(concept, "coding")]
    wordings = [
        *(_text(concept, "text") for concept in concepts),
        *(_text(coding, "display") for coding in codings),
        *(RELATIONS.get(_text(coding, "code"), "") for coding in codings),
    ]
    return next(filter(None, wordings), "")
