"""Phone numbers. One that cannot be understood is kept as typed: staff can still read it."""

import re

import phonenumbers
from django.conf import settings


def tidy_phone(typed: str) -> str:
    """The international form, where that loses nothing."""
    typed = typed.strip()
    # Words may be a note ("daughter's, evenings") or a second number.
    if not re.fullmatch(r"\+?[\d\s().-]+", typed):
        return typed
    try:
        number = phonenumbers.parse(typed, settings.MAS_PHONE_REGION)
    except phonenumbers.NumberParseException:
        return typed
    if not _is_valid(number):
        return typed
    return phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164)


def tel_link(phone: str) -> str:
    """A tel: URL for the first number in the text, or nothing if it holds none."""
    dialled = phone.replace("(0)", "") if "+" in phone else phone.strip()
    # Two digits are a number only by themselves, as France's 15 is. Among words they are not.
    found = re.search(r"\+?\(?\d[\d\s().-]+\d|^\d\d$", dialled)
    return "tel:" + re.sub(r"[^\d+]", "", found[0]) if found else ""


def _is_valid(number: phonenumbers.PhoneNumber) -> bool:
    # Where countries share a code, as with +44 and +1, the general check does its work twice.
    # Most numbers are the main country's, and checking them is the largest part of an import.
    main = phonenumbers.region_code_for_country_code(number.country_code or 0)
    is_main = phonenumbers.is_valid_number_for_region(number, main)
    return is_main or phonenumbers.is_valid_number(number)
