"""ThingSpeak's routes for writing to a channel. The device's token is the write key."""

from collections.abc import Iterable
from functools import cached_property, partial
from typing import Any

from django.http import HttpResponse, JsonResponse
from django.utils import timezone
from rest_framework.request import Request

from integrations.adapters import Adapter, UnknownDevice, as_object, as_text
from integrations.thingspeak import entries
from outage import motion
from tracks.callers import HelpCall
from tracks.facts import own_words
from web.callers import device_of
from web.lenient.body import (
    LARGEST_MOTION,
    Fields,
    Unreadable,
    flatten,
    parse,
    read_body,
    read_fields,
    read_query,
    refuse_too_many,
)

KEY_FIELDS = ("apikey", "writeapikey", "key")
KEY_HEADERS = ("HTTP_X_THINGSPEAKAPIKEY", "HTTP_THINGSPEAKAPIKEY")
CSV_COLUMNS = (*entries.FIELDS, "latitude", "longitude")
# The Arduino library reads the entry's number into 32 bits, and takes 0 for a failure.
LARGEST_ENTRY_NUMBER = 2**31 - 1


class Write(Adapter):
    schema = None
    needs_patient = False

    @cached_property
    def fields(self) -> Fields:
        return read_fields(self.http)[0]

    @property
    def batch(self) -> list[Fields]:
        return [self.fields]

    def offered_tokens(self) -> Iterable[object]:
        return [*map(self.fields.get, KEY_FIELDS), *map(self.http.META.get, KEY_HEADERS)]

    def falls_in_motion(self, device_id: int) -> list[HelpCall]:
        latest_clock = partial(motion.latest_clock, device_id)
        return motion.falls_in_stream(device_id, *entries.read(self.batch, latest_clock))


class Update(Write):
    def handle_exception(self, exc: Exception) -> Any:
        if isinstance(exc, UnknownDevice) and not self.kwargs.get("as_json"):
            return HttpResponse("0", status=exc.status_code, content_type="text/plain")
        return super().handle_exception(exc)

    def get(self, request: Request, as_json: bool = False) -> HttpResponse:
        return self.post(request, as_json)

    def post(self, request: Request, as_json: bool = False) -> HttpResponse:
        device, fields = device_of(request), self.fields
        number = (entries.take(device, [fields]) - 1) % LARGEST_ENTRY_NUMBER + 1
        if not as_json:
            return HttpResponse(str(number), content_type="text/plain")
        stored = {name: as_text(entries.field(fields, name)) or None for name in entries.FIELDS}
        created_at = f"{timezone.now():%Y-%m-%dT%H:%M:%SZ}"
        return JsonResponse(
            {"channel_id": device.pk, "entry_id": number, "created_at": created_at, **stored}
        )


class BulkUpdate(Write):
    @cached_property
    def fields(self) -> Fields:
        return read_query(self.http) | flatten(parse(read_body(self.http, LARGEST_MOTION)))

    @property
    def batch(self) -> list[Fields]:
        updates = self.fields.get("updates")
        if isinstance(updates, str):
            is_relative = as_text(self.fields.get("timeformat")).lower() == "relative"
            return _from_csv(updates, "deltat" if is_relative else "createdat")
        if not isinstance(updates, list):
            raise Unreadable(own_words("it has no list of updates"))
        refuse_too_many(updates)
        return [flatten(as_object(entry)) for entry in updates]

    def post(self, request: Request, channel: int) -> HttpResponse:
        """Both forms. The key alone says which device it is, so any channel number will do."""
        entries.take(device_of(request), self.batch)
        return JsonResponse({"success": True}, status=202)


def _from_csv(updates: str, time: str) -> list[Fields]:
    rows = updates.split("|")
    refuse_too_many(rows)
    names = (time, *CSV_COLUMNS)
    return [dict(zip(names, row.split(",", len(names)), strict=False)) for row in rows if row]
