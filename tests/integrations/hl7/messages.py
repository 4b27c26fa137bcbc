"""Made-up HL7 messages."""

from itertools import count

import hl7

from integrations.hl7.listener import Frame, answer
from patients.models import Patient

_ids = count(1)


def segment(name, **fields):
    """segment("PID", f3="7")"""
    given = {int(key[1:]): value for key, value in fields.items()}
    return "|".join([name, *(given.get(n, "") for n in range(1, max(given, default=0) + 1))])


def pid(number="100", name="Example^Ada", **fields):
    return segment(
        "PID", **{"f1": "1", "f3": f"{number}^^^H^MR", "f5": name, "f7": "19410304"} | fields
    )


def pv1(location="Elm^2^B", patient_class="I", visit="V1", **fields):
    return segment("PV1", f2=patient_class, f3=location, f19=visit, **fields)


def evn(happened, recorded=""):
    """Times are hours and minutes of one day."""
    day = "20260304"
    return segment("EVN", f2=recorded and day + recorded, f6=happened and day + happened)


def adt(event, *segments, control_id=None, mode="P", version="2.5", charset=""):
    header = f"MSH|^~\\&|PAS|H|MAS|H|20260304120000||ADT^{event}|{control_id or next(_ids)}"
    return "\r".join([f"{header}|{mode}|{version}||||||{charset}", *(segments or [pid(), pv1()])])


def reply_to(message):
    content = message.encode() if isinstance(message, str) else message
    return hl7.parse(answer(Frame(content), "127.0.0.1"), encoding="latin-1")


def send(message):
    """The acknowledgement's code, with its text if it has one."""
    msa = reply_to(message).segment("MSA")
    return " ".join(str(field) for field in [msa[1], *list(msa)[3:]])


def record(number="100"):
    return Patient.objects.get(record_number=number)


def place(number="100"):
    return str(record(number).ward or ""), record(number).bed
