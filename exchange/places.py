"""An address or a bed, put together from its parts as the list's language writes it."""

import re
from collections.abc import Mapping

from exchange.columns.fields import BED_PARTS
from patients.text import fold, words
from patients.vocabulary.language import Language

HOUSE_NUMBER = re.compile(r"\d+\w?([-/]\d+\w?)?")
# "C", "14" and "2b" need a word before them. "Side room 2" has one.
BARE_LABEL = re.compile(r"[^\W\d]{1,2}|\S*\d\S*")


def whole_address(cells: Mapping[str, str], language: Language) -> str:
    parts = {field: cells[field] for field in language.address_order if field in cells}
    street = "address" if "address" in parts else "street"
    if street in parts and "street_type" in cells:
        parts[street] = f"{cells['street_type']} {parts[street]}"
    if len(parts) < 2:
        return "".join(parts.values())
    if "address" in parts:
        for field in ("flat", "house_name", "house_number", "street", "village"):
            if field in parts and words(parts[field]) <= words(parts["address"]):
                del parts[field]
    if BARE_LABEL.fullmatch(parts.get("flat", "")):
        parts["flat"] = f"{language.labels['flat']} {parts['flat']}"
    number = parts.get("house_number", "")
    # Where it comes first, the column may hold a house's name.
    is_last = language.street_and_number.endswith("{number}")
    if street in parts and number and (is_last or HOUSE_NUMBER.fullmatch(number)):
        del parts["house_number"]
        parts[street] = language.street_and_number.format(street=parts[street], number=number)
    if language.postcode_before_city and "postcode" in parts and "city" in parts:
        parts["city"] = f"{parts.pop('postcode')} {parts['city']}"
    return ", ".join(parts.values())


def whole_bed(cells: Mapping[str, str], language: Language) -> str:
    if "bay" not in cells and "room" not in cells:
        return cells.get("bed", "")
    text = ", ".join(
        _labelled(language.labels[field], part) for field in BED_PARTS if (part := cells.get(field))
    )
    return text[0].upper() + text[1:]


def _labelled(label: str, part: str) -> str:
    is_bare = BARE_LABEL.fullmatch(part) and fold(label) not in fold(part)
    return f"{label} {part}" if is_bare else part
