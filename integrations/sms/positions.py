"""The position in a text. No link is fetched, so one that holds no degrees gives none."""

import re
from collections.abc import Iterator
from contextlib import suppress
from urllib.parse import unquote

from patients.position import Point
from web.lenient import values

# With no scheme it takes a path or a query: "Fallen.Help?" is no link.
LINK = re.compile(
    r"(?:https?://|geo:|(?<![\w.-])(?:[a-z0-9-]+\.)+[a-z]{2,}(?:/[!-~]|\?\w+=))[!-~]*",
    re.IGNORECASE,
)


def _degrees(hemispheres: str, decimals: int, point: str = r"\.") -> str:
    number = rf"[-+\u2212]?\d{{1,3}}{point}\d{{{decimals},}}"
    return rf"((?:[{hemispheres}] ?)?(?<![\d.]){number}(?:°? ?[{hemispheres}](?![a-z0-9])|°)?)"


def _pair(decimals: int, between: str) -> str:
    return rf"(?<![a-z]){_degrees('NS', decimals)}{between}{_degrees('EW', decimals)}"


_LATITUDE = re.compile(rf"\bm?lat(?:itude)?[\s:=]{{0,3}}{_degrees('NS', 1, '[.,]')}", re.I)
_LONGITUDE = re.compile(
    rf"\bm?(?:long?|lng|longitude)[\s:=]{{0,3}}{_degrees('EW', 1, '[.,]')}", re.I
)
# A link may also hold the middle of the map, or its span. The pin comes first.
_PIN = re.compile(
    rf"\b(?:q|ll|query|coordinate|daddr|destination)=(?:loc:)?\+?{_pair(1, '[,+ ]{1,3}?')}", re.I
)
_IN_A_LINK = re.compile(_pair(2, "[,;/~_+]{1,2}?"), re.I)
_ANYWHERE = re.compile(_pair(4, "[,; ]{1,3}"), re.I)


def position_in(text: str) -> Point | None:
    for north, east in _candidates(unquote(unquote(text))):
        with suppress(ValueError):
            point = Point(values.latitude(north), values.longitude(east))
            # 0,0 means no fix, and any other pair in such a text is not the wearer's.
            return point if any(point) else None
    return None


def _candidates(text: str) -> Iterator[tuple[str, str]]:
    yield from _PIN.findall(text)
    yield from zip(_LATITUDE.findall(text), _LONGITUDE.findall(text), strict=False)
    for link in LINK.findall(text):
        yield from _IN_A_LINK.findall(link)
    yield from _ANYWHERE.findall(text)
