"""The fields of a device's message. A bad one is left out, and named in the warnings."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from typing import Any, Self, TypeVar

from django.http import HttpRequest
from django.utils import timezone

from patients.position import Fix, stamped, without_rollover
from tracks.callers import HelpCall
from tracks.facts import Facts, fact
from tracks.intake import Signal
from tracks.sorts import SORTS
from tracks.terms import CARE_KINDS, Kind
from web.lenient import values
from web.lenient.body import Fields, read_fields

T = TypeVar("T")

# As `body.flatten` spells them.
SPELLINGS = {
    "patient_id": ("patientid", "patient", "pid"),
    "record_number": ("recordnumber", "mrn"),
    "kind": ("kind", "type", "alarm"),
    "alarm": ("alarm", "kind", "type"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "lng", "long"),
    "accuracy": ("accuracy", "acc", "horizontalaccuracy"),
    "valid": ("valid", "isvalid", "gpsvalid", "fixvalid"),
    "occurred_at": ("occurredat", "timestamp", "time"),
    "battery": ("battery", "batt"),
    "event_id": ("eventid",),
}
# V is how GPS receivers say "void".
NO = {"false", "0", "no", "v", "invalid"}
DEVICE_KINDS = {
    kind.value: kind for kind in (Kind.FALL, Kind.SOS, Kind.NURSE_CALL, Kind.BED_EXIT, Kind.TEST)
}
ALARMS = {sort.alarm for sort in SORTS.values() if sort.alarm and sort.kind == Kind.SOS}


class Reading:
    def __init__(self, fields: Fields, warnings: Facts | None = None) -> None:
        self.fields = fields
        self.warnings = list(warnings or [])

    @classmethod
    def of(cls, request: HttpRequest) -> Self:
        reading = cls(*read_fields(request))
        reading.take_idempotency_key(request)
        return reading

    def take_idempotency_key(self, request: HttpRequest) -> None:
        if self.sent("event_id") is None:
            self.fields["eventid"] = request.META.get("HTTP_IDEMPOTENCY_KEY")

    def sent(self, name: str) -> object:
        for spelling in SPELLINGS[name]:
            if (value := self.fields.get(spelling)) not in (None, "", "null"):
                return value
        return None

    def read(self, name: str, reader: Callable[[object], T]) -> T | None:
        value = self.sent(name)
        try:
            return None if value is None else reader(value)
        except ValueError as error:
            cause = error.facts if isinstance(error, values.BadValue) else fact("unreadable")
            self.warnings += fact("field_left_out", field=name, cause=cause)
            return None

    @cached_property
    def patient_id(self) -> str:
        return self.read("patient_id", values.text) or ""

    @cached_property
    def record_number(self) -> str:
        return self.read("record_number", values.text) or ""

    @cached_property
    def event_id(self) -> str:
        return self.read("event_id", values.text) or ""

    @cached_property
    def battery(self) -> int | None:
        return self.read("battery", values.battery)

    @cached_property
    def occurred_at(self) -> datetime | None:
        return self.read("occurred_at", values.moment)

    @cached_property
    def kind(self) -> Kind:
        if self.sent("kind") is None:
            return Kind.FALL
        kind = DEVICE_KINDS.get(self._spelled("kind").lower())
        if kind and not (self.alarm and kind in CARE_KINDS):
            return kind
        if not self.alarm:
            self.warnings += fact("unknown_kind")
        return Kind.SOS

    @cached_property
    def alarm(self) -> str:
        """Any other word there is read as a kind."""
        name = re.sub(r"[ -]", "_", self._spelled("alarm").lower())
        return name if name in ALARMS else ""

    @cached_property
    def fix(self) -> Fix | None:
        latitude = self.read("latitude", values.latitude)
        longitude = self.read("longitude", values.longitude)
        accuracy = self.read("accuracy", values.accuracy)
        if latitude is None and longitude is None:
            return None
        if latitude is None or longitude is None:
            self.warnings += fact("half_a_position")
            return None
        if latitude == longitude == 0:
            self.warnings += fact("null_position")
            return None
        if self._spelled_as_no("valid"):
            self.warnings += fact("invalid_position")
            return None
        fix = Fix(latitude, longitude, accuracy, timezone.now())
        return stamped(fix, stamp) if (stamp := self._stamp()) else fix

    def signal(self) -> Signal:
        return Signal(
            kind=self.kind,
            alarm=self.alarm,
            fix=self.fix,
            occurred_at=self.occurred_at,
            battery=self.battery,
            event_id=self.event_id,
            as_sent=f"{self._spelled('kind') or Kind.FALL} {self._spelled('occurred_at')}"
            + self.alarm,
            # Last, because reading the fields above adds to them.
            warnings=list(self.warnings),
        )

    def call(self, **changes: Any) -> HelpCall:
        """`changes` replace fields of the call's signal."""
        patient_id, record_number = self.patient_id, self.record_number
        # A message that cannot be read may have said that it was a fall.
        changes = changes or {"is_plain_press": self.sent("kind") is None and not self.warnings}
        return HelpCall(replace(self.signal(), **changes), patient_id, record_number)

    def _stamp(self) -> datetime | None:
        """The sender's time, even if that is in the future."""
        if self.sent("occurred_at") is None:
            return None
        with suppress(ValueError):
            stamp = values.clock_reading(self.sent("occurred_at"))
            stamp = without_rollover(stamp, timezone.now())
            if self.occurred_at or stamp > timezone.now():
                return stamp
        return None

    def _spelled_as_no(self, name: str) -> bool:
        return self.sent(name) is False or self._spelled(name).lower() in NO

    def _spelled(self, name: str) -> str:
        return values.text_or_nothing(self.sent(name))
