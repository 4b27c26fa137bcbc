"""For the migrations that turn stored English into facts. These are the sentences as stored."""

import json
import re
from collections import defaultdict
from collections.abc import Callable
from typing import Any

WARNINGS = {
    "unknown_kind": "kind is not fall, sos or test, so it counts as sos.",
    "half_a_position": "The position was left out: it needs latitude and longitude.",
    "null_position": "latitude and longitude were left out: 0,0 means no fix.",
    "invalid_position": "The position was left out: its sender marks it as not valid.",
    "not_its_patient": "patient_id was left out: it is not this device's patient.",
    "not_its_number": "record_number was left out: it is not this patient's.",
    "two_people": "patient_id and record_number name two people, so staff will say who it is.",
    "names_nobody": "%(field)s names nobody on record, so staff will say who it is.",
    "body_left_out": "The body was left out: %(cause)s.",
    "part_left_out": "Part of the body was left out: %(cause)s.",
    "most_left_out": "Most of the body was left out: %(cause)s.",
    "field_left_out": "%(field)s was left out: %(cause)s.",
    "unreadable": "it cannot be read",
    "incomplete": "it did not arrive whole",
    "too_large": "it is larger than %(size)s KB",
    "not_json_or_form": "it is neither JSON nor a form",
    "not_an_object": "it is not a JSON object",
    "not_json": "it is not valid JSON",
    "not_a_form": "it is not a valid form",
    "not_text": "it is not text",
    "not_a_number": "it is not a number",
    "negative": "it is negative",
    "out_of_range": "it is not between %(least)s and %(most)s",
    "not_a_time": "it is not a time",
    "in_the_future": "it is in the future, so the device's clock is wrong",
    "decades_ago": "it is decades ago, so the device's clock is wrong",
    "no_such_patient": "it names nobody",
}
RECIPIENTS = {
    "step_for_those_on_duty": "%(name)s (Responders on duty)",
    "step_for_keyholders": "%(name)s (Keyholders)",
    "step_by_service": "%(name)s (%(service)s)",
    "keyholder": "Keyholder %(id)s",
    "step": "Step %(id)s",
}
ERRORS = {
    "unusable_url": "its URL can no longer be used",
    "no_recipient": "a recipient in its URL is missing or not valid",
    "unreachable": "the receiver could not be reached, or did not answer in time",
    "no_answer": "the receiver did not answer in time",
    "not_accepted": "the service did not accept the message",
    "http_status": "the receiver answered HTTP %(value)s",
    "crashed": "sending ended in %(value)s",
    "nobody_on_duty": "nobody is on duty",
    "no_keyholder": "there is no keyholder to ask",
    "all_declined": "they have all said that they cannot go",
    "no_way": "MAS has no way to send them a message, so ring them",
    "push_ended": "alerts on their phone have stopped, and must be turned on again",
}
# Any other value may be someone's own words.
VALUES = {"id": r"\d+", "field": r"\w+", "value": r"\w+"}
PARTS = ("cause", "name")
ROWS_AT_A_TIME = 500


def facts_of(text: str, sentences: dict[str, str]) -> list[dict[str, Any]]:
    """Text that is none of the sentences is kept word for word."""
    for kind, sentence in sentences.items():
        if found := re.fullmatch(_as_expression(sentence), text):
            values: dict[str, Any] = found.groupdict()
            others = {other: each for other, each in sentences.items() if other != kind}
            parts = {name: facts_of(values[name], others) for name in PARTS if name in values}
            return [{"kind": kind, **values, **parts}]
    return [{"kind": "words", "text": text}] if text else []


def rewrite(rows: Any, fields: list[str], convert: Callable[..., dict[str, Any]]) -> None:
    """`convert` takes the values of a row's fields, and gives the fields to change."""
    last = 0
    ordered = rows.order_by("pk").values_list("pk", *fields)
    while batch := list(ordered.filter(pk__gt=last)[:ROWS_AT_A_TIME]):
        alike = defaultdict(list)
        for pk, *values in batch:
            alike[json.dumps(convert(*values))].append(pk)
        for changes, ids in alike.items():
            rows.model.objects.filter(pk__in=ids).update(**json.loads(changes))
        last = batch[-1][0]


def _as_expression(sentence: str) -> str:
    def group(placeholder: re.Match[str]) -> str:
        return f"(?P<{placeholder[1]}>{VALUES.get(placeholder[1], '.+')})"

    return re.sub(r"%\\\((\w+)\\\)s", group, re.escape(sentence))
