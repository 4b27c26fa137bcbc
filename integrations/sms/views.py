"""The webhooks for texts and rings. Twilio signs its requests, and a gateway has a token."""

import logging
from datetime import datetime
from functools import cached_property
from typing import Any

from django.conf import settings
from django.contrib.auth.models import AnonymousUser
from django.db import Error as DatabaseError
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils.translation import gettext as _
from rest_framework.request import Request

from escalation import speech
from escalation.messages import installations_language
from integrations.base import Adapter, UnknownDevice
from integrations.schema import in_its_own_format
from integrations.sms import twilio
from integrations.sms.messages import PhoneMessage, read_message
from integrations.sms.receiving import receive
from integrations.sms.responders import answer_in
from integrations.sms.wording import Meaning
from monitoring import technical_alerts
from outage import copy, spool
from patients.devices import record_gateway_contact
from patients.models import Device
from tracks.calls import HelpCall
from web.callers import GatewaysOnly
from web.lenient.body import LARGEST_ALERT, read_query

logger = logging.getLogger(__name__)


class TwilioOrGateways(GatewaysOnly):
    def has_permission(self, request: Request, view: Any) -> bool:
        return bool(view.is_signed) or super().has_permission(request, view)


class Texts(Adapter):
    is_ring = False

    @cached_property
    def body(self) -> bytes:
        """One that is too large or cut short is read as far as it goes."""
        try:
            return self.http.read(LARGEST_ALERT)
        except OSError:
            return b""

    @cached_property
    def is_signed(self) -> bool:
        return twilio.is_signed(self.http, self.body)

    @cached_property
    def message(self) -> PhoneMessage | None:
        return read_message(read_query(self.http), self.body, is_ring=self.is_ring)

    @cached_property
    def calls(self) -> list[HelpCall]:
        """By the node's copy, where it matters who sent it."""
        message = self.message
        if message is None or message.meaning == Meaning.BATTERY:
            return []
        if copy.knows(message.call):
            return [] if message.meaning in {Meaning.REPLY, Meaning.ALL_RIGHT} else [message.call]
        return [] if message.may_be_an_advert or answer_in(message) else [message.call]

    def keep_calls(self, received_at: datetime) -> None:
        if not self.is_signed:
            super().keep_calls(received_at)
            return
        for call in self.calls:
            spool.keep_vouched(call, received_at, is_known=copy.knows(call))

    def perform_authentication(self, request: Request) -> None:
        if request.method == "POST" and self.is_signed:
            request.user, request.auth = AnonymousUser(), None
        elif "X-Twilio-Signature" in request.headers and not self.tokens():
            cause = "The signature is wrong. Check MAS_TWILIO_AUTH_TOKEN and MAS_BASE_URL."
            logger.warning("A text or a ring was refused. %s", cause)
            raise UnknownDevice(cause)
        else:
            super().perform_authentication(request)

    @in_its_own_format("token")
    def post(self, request: Request) -> HttpResponse:
        """Twilio's signed form, or an Android gateway's JSON with a gateway's token."""
        if self.message:
            receive(self.message)
        if isinstance(request.auth, Device):
            record_gateway_contact(request.auth)
            technical_alerts.review(request.auth)
        return self.reply()

    def reply(self) -> HttpResponse:
        # Never a text: a pendant would take it as a command.
        return twilio.answer()


class Rings(Texts):
    is_ring = True

    def reply(self) -> HttpResponse:
        if settings.MAS_DESK_PHONE:
            return twilio.answer(twilio.dial(settings.MAS_DESK_PHONE))
        with installations_language():
            return twilio.answer(speech.say(_("Your call for help has arrived. Please wait.")))

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        try:
            return super().dispatch(request, *args, **kwargs)
        except Exception as error:
            # The call is kept by now, and an error would hang up on the caller.
            if not (settings.MAS_DESK_PHONE and self.is_trusted()):
                raise
            trace = None if isinstance(error, DatabaseError) else error
            logger.error("A ring is put through, and cannot be stored now.", exc_info=trace)
            return self.reply()

    def is_trusted(self) -> bool:
        return self.is_signed or copy.caller_with(self.token_digests()) is not None
