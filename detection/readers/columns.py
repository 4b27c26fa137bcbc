"""Works out from a header which columns hold the time, the acceleration and the rotation."""

import math
import re
import unicodedata
from dataclasses import dataclass

TIME_NAMES = (
    "secondselapsed", "timesincestart", "t", "time", "timestamp", "seconds", "elapsed",
    "relativetime", "yyyymoddhhmisssss",
)  # fmt: skip
TIME_UNITS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9}
# Names without their axis, best first. Physics Toolbox's `gF` has gravity and its `a` has none.
ACCELERATION_NAMES = (
    "gf", "totalacceleration", "acceleration", "accelerometer", "accel", "acc", "a", "",
    "linearacceleration",
)  # fmt: skip
ROTATION_NAMES = ("g", "gyroscope", "gyro", "gyr", "rotation", "w")
# Sensors that also give x, y and z, and whose readings can be as strong as gravity in some unit.
OTHER_SENSORS = ("gravity", "gyro", "magnet")
MAGNETIC_UNITS = ("μt", "ut")
UNIT_IN_NAME = re.compile(r"[(\[](.*)[)\]]|(?:_| in )(s|ms|us|ns|g|mg|ms2|dps)$")


@dataclass(frozen=True)
class Heading:
    name: str
    unit: str

    @classmethod
    def parse(cls, cell: str) -> "Heading":
        text = unicodedata.normalize("NFKC", cell).strip().lower()
        unit = UNIT_IN_NAME.search(text)
        name = re.sub(r"[\W_]", "", UNIT_IN_NAME.sub("", text))
        return cls(name, re.sub(r"[\s^]", "", unit[1] or unit[2] or "") if unit else "")


@dataclass(frozen=True)
class Columns:
    """Where the time, then x, y and z of one or two sensors, are found."""

    indices: tuple[int, ...]
    seconds_per_tick: float | None = None  # None: the header does not say.
    radians_per_turn_unit: float | None = None
    says_metres: bool = False  # Then a steady reading of 1 is not gravity in g.
    says_linear: bool = False
    says_other_sensor: bool = False
    names_no_sensor: bool = False  # Just x, y and z.
    whole_ticks: bool = False  # Then 1,020 is no fraction.


def find_columns(cells: list[str]) -> Columns | None:
    headings = [Heading.parse(cell) for cell in cells]
    names = [heading.name for heading in headings]
    time = next((names.index(name) for name in TIME_NAMES if name in names), None)
    if time is None:  # phyphox translates names, but not units.
        time = next((i for i, heading in enumerate(headings) if heading.unit == "s"), None)
    in_metres = [h.name[:-1] for h in headings if h.unit == "m/s2" and h.name.endswith("x")]
    acceleration = _axes(names, (*ACCELERATION_NAMES, *in_metres))
    rotation = _axes(names, ROTATION_NAMES)
    if time is None or not (acceleration or rotation):
        return None
    first = headings[(acceleration or rotation)[0]]
    tick = TIME_UNITS.get(headings[time].unit, 1.0 if "seconds" in names[time] else None)
    return Columns(
        indices=(time, *acceleration, *rotation),
        seconds_per_tick=tick,
        radians_per_turn_unit=_radians(headings[rotation[0]].unit) if rotation else None,
        says_metres=first.unit == "m/s2",
        says_linear=first.name.startswith("linear"),
        says_other_sensor=first.name.startswith(OTHER_SENSORS)
        or first.unit in MAGNETIC_UNITS
        or _radians(first.unit) is not None,
        names_no_sensor=first.name == "x",
        whole_ticks=names[time] == "timesincestart",
    )


def _axes(names: list[str], sensors: tuple[str, ...]) -> tuple[int, ...]:
    for sensor in sensors:
        for wanted in ([sensor + axis for axis in "xyz"], [axis + sensor for axis in "xyz"]):
            if all(name in names for name in wanted):
                return tuple(names.index(name) for name in wanted)
    return ()


def _radians(unit: str) -> float | None:
    if unit.startswith(("deg", "°", "dps")):
        return math.pi / 180
    return 1.0 if unit.startswith("rad") else None
