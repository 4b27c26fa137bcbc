"""ThingSpeak's routes for writing to a channel. The device's token is the write key."""

from collections.abc import Iterable
from typing import Any

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils import timezone
from rest_framework.request import Request

from integrations.base import Adapter, UnknownDevice, as_object, as_text
from integrations.thingspeak import entries
from web.callers import device_of
from web.lenient.body import Fields, Unreadable, flatten, parse, read_body, read_fields, read_query
from web.limits import LARGEST_MOTION, refuse_too_many

KEY_FIELDS = ("apikey", "writeapikey", "key")
KEY_HEADERS = ("HTTP_X_THINGSPEAKAPIKEY", "HTTP_THINGSPEAKAPIKEY")
CSV_COLUMNS = (*entries.FIELDS, "latitude", "longitude")
# The Arduino library reads the entry's number into 32 bits, and takes 0 for a failure.
LARGEST_ENTRY_NUMBER = 2**31 - 1


class Update(Adapter):
    schema = None

    def offered_tokens(self, request: Request) -> Iterable[object]:
        self.fields, _ = read_fields(request._request)
        return _keys(request, self.fields)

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


class BulkUpdate(Adapter):
    schema = None

    def offered_tokens(self, request: Request) -> Iterable[object]:
        body = parse(read_body(request._request, LARGEST_MOTION))
        self.fields = read_query(request) | flatten(body)
        return _keys(request, self.fields)

    def post(self, request: Request, channel: int) -> HttpResponse:
        """Both forms. The key alone says which device it is, so any channel number will do."""
        device, fields = device_of(request), self.fields
        updates = fields.get("updates")
        if isinstance(updates, str):
            is_relative = as_text(fields.get("timeformat")).lower() == "relative"
            batch = _from_csv(updates, "deltat" if is_relative else "createdat")
        elif isinstance(updates, list):
            refuse_too_many(updates)
            batch = [flatten(as_object(entry)) for entry in updates]
        else:
            raise Unreadable("it has no list of updates")
        entries.take(device, batch)
        return JsonResponse({"success": True}, status=202)


def _keys(request: HttpRequest, fields: Fields) -> list[object]:
    return [*map(fields.get, KEY_FIELDS), *map(request.META.get, KEY_HEADERS)]


def _from_csv(updates: str, time: str) -> list[Fields]:
    rows = updates.split("|")
    refuse_too_many(rows)
    names = (time, *CSV_COLUMNS)
    return [dict(zip(names, row.split(",", len(names)), strict=False)) for row in rows if row]
