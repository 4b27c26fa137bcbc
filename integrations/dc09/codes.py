"""What each code means, by SIA DC-03 (two letters) and DC-05, or Contact ID (three digits).

PD, PE, PF, PG, PO, ZY and ZZ are one maker's, as `pysiaalarm` lists them.
"""

import re
from dataclasses import dataclass

from tracks.terms import Kind


@dataclass(frozen=True)
class Meaning:
    sort: str
    """Of `tracks.sorts`. Empty for a sign of life."""
    words: str = ""
    """Of `tracks.facts`."""


ROUTINE, UNKNOWN = Meaning(""), Meaning("other", "hub_unknown_code")


def _for_zones(second: str) -> str:
    """SIA's first letter is the type of zone, such as fire or medical. The second is the event."""
    return " ".join(first + second for first in "BFGHKMPQSTUWZ")


_TABLE = {
    Meaning(Kind.FALL, "hub_fall"): "103",
    Meaning(Kind.SOS, "hub_medical"): "MA 100",
    Meaning(Kind.SOS, "hub_emergency"): "QA 101 646",
    Meaning(Kind.SOS, "hub_panic"): "PA 120 123",
    Meaning(Kind.SOS, "hub_threat"): "HA 121 122 124 125 126 129",
    Meaning("fire", "hub_fire"): "FA FG FM SA 110 112 113 114 115 116 117 118",
    Meaning("fire", "hub_smoke"): "111",
    Meaning("gas", "hub_gas"): "GA 151",
    Meaning("carbon_monoxide", "hub_carbon_monoxide"): "162",
    Meaning("water", "hub_water"): "WA 154",
    Meaning("heat", "hub_heat"): "KA 158",
    Meaning("cold", "hub_cold"): "ZA 153 159",
    Meaning("inactivity", "hub_inactivity"): "NA 102 641",
    Meaning("burglary", "hub_burglary"): (
        "BA BG BM BV EA 130 131 132 133 134 135 136 138 139 146 155"
    ),
    Meaning("burglary", "hub_door_forced"): "DF 423",
    Meaning("tamper", "hub_tamper"): "AA TA 137 144 145",
    Meaning("other", "hub_alarm"): "UA UG 140 150 152 157 161 163 168 169",
    Meaning(Kind.LOW_BATTERY): "YT YM XT 302 309 311 338 384",
    Meaning("mains", "hub_mains"): "AT YP 301 314 342 926",
    Meaning("radio", "hub_jammed"): "XQ 344",
    Meaning("radio", "hub_radio_lost"): "PF 334 353 355 381",
    Meaning("sensor", "hub_missing"): "BZ EM FY FZ UY UZ 147 382",
    Meaning("sensor", "hub_trouble"): (
        f"{_for_zones('T')} {_for_zones('S').replace('TS ', '')} AS BD ET FW 141 142 143 156 200 "
        "201 202 203 204 206 330 331 332 333 337 343 370 371 372 373 375 376 377 378 380 385 386 "
        "387 388 389 391 392 393 394 427 922 924"
    ),
    Meaning("sensor", "hub_bypassed"): f"{_for_zones('B')} ZZ 570 571 572 573 574 575 576 923 925",
    Meaning("sensor", "hub_tamper"): "ES XS 341 383",
    Meaning("sensor", "hub_door_open"): "DL DM 426",
    Meaning("sensor", "hub_door_forced"): "DJ",
    Meaning(Kind.FAULT, "hub_trouble"): "IA 300 303 304 307 308",
    Meaning(Kind.FAULT, "hub_tamper"): "316 317",
    # It is in SIA's table as an alarm with no meaning, so it is whatever its maker says.
    UNKNOWN: "UX",
}  # fmt: skip
MEANINGS = {code: meaning for meaning, codes in _TABLE.items() for code in codes.split()}

# The faults that each restore ends. Contact ID also restores any code by its qualifier.
RESTORES = {
    **{code: f"{code[0]}T {code[0]}S" for code in f"{_for_zones('J')} {_for_zones('R')}".split()},
    **{code: f"{code[0]}B" for code in _for_zones("U").split()},
    "BJ": "BT BS BZ", "BR": "BT BS BZ BD", "BE": "BD",
    "FJ": "FT FS FY", "FR": "FT FS FW FY FZ", "FV": "FS FZ", "FQ": "FW FZ",
    "UJ": "UT US UY UZ", "UR": "UT US UY UZ",
    "AN": "AS", "AR": "AT", "DH": "DL DM", "DR": "DJ DL DM", "EJ": "ES", "EN": "EM", "ER": "ET",
    "IR": "IA", "PO": "PF", "XH": "XQ", "XJ": "XS", "YQ": "YP", "ZY": "ZZ", "301": "926",
}  # fmt: skip

# What is left of these classes is routine. SIA by its first letter: openings, closings, doors,
# logs, tests and the hub's own notices. By its second: restores, cancels and tests of a zone.
# Contact ID: notices of trouble, openings, tests, downloads and diagnostics.
_ROUTINE = re.compile(
    r"[ACDIJLNORTVXY][A-Z]|[A-Z][BCHIJKRSTUX]|E[EZ]|FL|P[DEG]"
    r"|[2-6]\d\d|704|79[68]|90[0-4]|9[12]\d|954|96[12]"
)


def meaning_of(code: str) -> Meaning:
    if code in MEANINGS:
        return MEANINGS[code]
    return ROUTINE if code in RESTORES or _ROUTINE.fullmatch(code) else UNKNOWN
