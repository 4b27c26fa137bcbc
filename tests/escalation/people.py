"""Made-up responders, and what they do with their links."""

import re

from django.test import Client

from escalation.models import Responder, Step
from patients.wards import store_ward


def make_responder(receiver, name, *wards, **fields):
    """Their messages reach the receiver as ntfy's, with their name as the topic."""
    url = f"ntfy://{receiver.address}/{name}?mode=private" if receiver else ""
    responder = Responder.objects.create(name=name, url=url, **fields)
    responder.wards.set([store_ward(name) for name in wards])
    return responder


def ask(whom="on_duty", after_seconds=0, **fields):
    return Step.objects.create(responders=whom, after_seconds=after_seconds, **fields)


def told(receiver):
    """Who got a message, with "step" for a step's own URL."""
    return sorted(notice.fields.get("topic", "step") for notice in receiver.delivered)


def link_of(receiver, name):
    body = next(n.body for n in reversed(receiver.delivered) if n.fields.get("topic") == name)
    return re.search(r"/go/\w+", body)[0]


def press(link, answer):
    return Client(enforce_csrf_checks=True).post(link, {"answer": answer}, follow=True)


def states(track):
    return {each.responder.name: each.state for each in track.responses.all()}
