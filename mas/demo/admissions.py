"""A made-up admissions system, which speaks real HL7."""

from contextlib import suppress

from django.conf import settings
from django.utils import timezone
from hl7.client import MLLPClient

from patients.models import Patient


def transfer(patient: Patient, ward: str, bed: str) -> None:
    segments = [
        f"MSH|^~\\&|DEMO||MAS||{timezone.now():%Y%m%d%H%M%S}||ADT^A02|1|P|2.5",
        f"PID|1||{patient.record_number}^^^DEMO^MR",
        f"PV1|1|I|{ward}^^{bed}",
    ]
    with suppress(OSError), MLLPClient(*settings.MAS_HL7_BIND or ()) as client:
        client.socket.settimeout(10)
        if b"MSA|AA" in client.send_message("\r".join(segments)):
            print(f"Admissions (HL7): {patient} has moved to {ward}, bed {bed}.", flush=True)
