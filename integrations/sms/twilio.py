"""Twilio's side of a webhook: its signature, and the XML that it takes as an answer."""

import base64
import hmac
from urllib.parse import parse_qsl, urlsplit
from xml.sax.saxutils import escape

from django.conf import settings
from django.http import HttpRequest, HttpResponse

USUAL_PORTS = {"http": 80, "https": 443}


def is_signed(request: HttpRequest, body: bytes) -> bool:
    """Never while there is no token, with which anyone could sign."""
    key, offered = settings.MAS_TWILIO_AUTH_TOKEN, request.headers.get("X-Twilio-Signature", "")
    if not (key and offered):
        return False
    fields = sorted(set(parse_qsl(body.decode(errors="replace"), keep_blank_values=True)))
    signed = "".join(name + value for name, value in fields)
    digests = (hmac.digest(key.encode(), (url + signed).encode(), "sha1") for url in _urls(request))
    return any(hmac.compare_digest(base64.b64encode(d), offered.encode()) for d in digests)


def answer(twiml: str = "<Response/>") -> HttpResponse:
    return HttpResponse(twiml, content_type="text/xml")


def dial(number: str) -> str:
    return f"<Response><Dial>{escape(number)}</Dial></Response>"


def _urls(request: HttpRequest) -> list[str]:
    """The public address, which Twilio signs with or without its port."""
    base = urlsplit(settings.MAS_BASE_URL)
    host = base.netloc.removesuffix(f":{base.port}")
    query = request.META.get("QUERY_STRING", "")
    rest = request.path + (f"?{query}" if query else "")
    ports = "", f":{base.port or USUAL_PORTS[base.scheme]}"
    return [f"{base.scheme}://{host}{port}{rest}" for port in ports]
