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
    if not phonenumbers.is_valid_number(number):
        return typed
    return phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164)


def tel_link(phone: str) -> str:
    """A tel: URL for the first number in the text, or nothing if it holds none."""
    dialled = phone.replace("(0)", "") if "+" in phone else phone.strip()
    # Two digits are a number only by themselves, as France's 15 is. Among words they are not.
    found = re.search(r"\+?\(?\d[\d\s().-]+\d|^\d\d$", dialled)
    return "tel:" + re.sub(r"[^\d+]", "", found[0]) if found else ""
