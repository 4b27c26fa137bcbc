"""Traccar Client, whose three generations send a query string, JSON and a form."""

from collections.abc import Iterable
from dataclasses import replace

from django.http import HttpResponse
from rest_framework.request import Request

from integrations.base import Adapter, as_object, as_text, percent
from integrations.schema import in_its_own_format
from integrations.traccar.messages import kind_of, read_message
from monitoring import heartbeats, technical_alerts
from patients.models import Device
from tracks import intake
from tracks.terms import EMERGENCY_KINDS, Kind
from web.callers import device_of
from web.lenient.body import Fields, flatten, read_query
from web.lenient.reading import Reading

MOST_LOCATIONS = 500


class TraccarClient(Adapter):
    def offered_tokens(self, request: Request) -> Iterable[object]:
        self.body, self.warnings = read_message(request._request)
        self.fields = read_query(request) | flatten(self.body)
        return map(self.fields.get, ("id", "deviceid", "token"))

    @in_its_own_format("id")
    def get(self, request: Request) -> HttpResponse:
        """As POST, with everything in the query string."""
        return self.post(request)

    @in_its_own_format("id")
    def post(self, request: Request) -> HttpResponse:
        """A position or an SOS from Traccar Client, whose device id is the token.

        Always 200 for a known device: the app resends a refused message, and nothing behind it.
        """
        device, fields = device_of(request), self.fields
        location = self.body.get("location")
        if isinstance(location, list) and location:
            for queued in _worth_taking([fields | flatten(as_object(one)) for one in location]):
                _take(device, queued, [], is_queued=True)
        else:
            _take(device, fields, self.warnings, is_queued=isinstance(location, dict))
        return HttpResponse()


def _worth_taking(queue: list[Fields]) -> list[Fields]:
    """The end of a long queue, and the calls for help that came before it."""
    earlier, latest = queue[:-MOST_LOCATIONS], queue[-MOST_LOCATIONS:]
    calls = [fields for fields in earlier if _alarm(fields) in EMERGENCY_KINDS]
    return calls[-MOST_LOCATIONS:] + latest


def _alarm(fields: Fields) -> Kind | None:
    return kind_of(as_object(fields.get("extras")).get("alarm") or fields.get("alarm"))


def _take(device: Device, fields: Fields, warnings: list[str], *, is_queued: bool) -> None:
    kind = _alarm(fields)
    reading = Reading(_in_our_terms(fields), warnings)
    if kind not in EMERGENCY_KINDS:
        heartbeats.hear(device, battery=reading.battery, fix=reading.fix)
        if kind == Kind.LOW_BATTERY:
            technical_alerts.take_battery_warning(device, reading.battery)
        return

    patient_id = reading.patient_id
    signal = replace(reading.signal(), kind=kind)
    if is_queued:
        # The JSON generation resends an alarm, with the same time.
        signal = replace(signal, event_id=as_text(fields.get("timestamp")))
    else:
        # The others try once, as the button is pressed. Their time is only that of the fix.
        signal = replace(signal, event_id="", occurred_at=None)
    intake.receive(signal, device, patient_id=patient_id)


def _in_our_terms(fields: Fields) -> Fields:
    fields = {name: value for name, value in fields.items() if name not in ("alarm", "type")}
    if isinstance(battery := fields.get("battery"), dict):
        fields["battery"] = percent(battery.get("level"))
    latitude, comma, longitude = as_text(fields.get("location")).partition(",")
    return {"lat": latitude, "lon": longitude} | fields if comma else fields
