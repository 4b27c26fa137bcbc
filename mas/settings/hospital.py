"""The hospital's own systems. See docs/hl7.md."""

import re

from django.core.exceptions import ImproperlyConfigured

from mas.settings import environment


def _hl7_bind() -> tuple[str, int] | None:
    value = environment.text("MAS_HL7_BIND")
    return environment.address("MAS_HL7_BIND", value) if value else None


def _hl7_accept() -> list[str]:
    value = environment.text("MAS_HL7_ACCEPT", "P")
    if not re.fullmatch(r"[A-Za-z]([\s,]+[A-Za-z])*,?", value):
        raise ImproperlyConfigured(f"MAS_HL7_ACCEPT must look like P or P,T,D, not {value!r}.")
    return re.findall("[A-Z]", value.upper())


def _hl7_ward() -> int:
    value = environment.text("MAS_HL7_WARD", "PV1-3.1")
    if not (found := re.fullmatch(r"PV1[-.]3[-.]([1-9]|1[01])", value.upper())):
        raise ImproperlyConfigured(
            f"MAS_HL7_WARD must be a component of PV1-3, such as PV1-3.2, not {value!r}."
        )
    return int(found[1])


MAS_HL7_BIND = _hl7_bind()
MAS_HL7_ALLOW = environment.networks("MAS_HL7_ALLOW", "127.0.0.0/8, ::1")
MAS_HL7_ACCEPT = _hl7_accept()
MAS_HL7_WARD = _hl7_ward()
MAS_HL7_AUTHORITY = environment.text("MAS_HL7_AUTHORITY")
MAS_HL7_QUIET_SECONDS = environment.whole_number("MAS_HL7_QUIET_SECONDS", 2 * 3600, least=0)
MAS_KEEP_HL7_DAYS = environment.whole_number("MAS_KEEP_HL7_DAYS", 14, most=365)
MAS_HL7_TLS_CERT = environment.text("MAS_HL7_TLS_CERT")
MAS_HL7_TLS_KEY = environment.text("MAS_HL7_TLS_KEY")
MAS_HL7_TLS_CLIENT_CA = environment.text("MAS_HL7_TLS_CLIENT_CA")

if (MAS_HL7_TLS_KEY or MAS_HL7_TLS_CLIENT_CA) and not MAS_HL7_TLS_CERT:
    # Going on without TLS would let in those whom this was meant to keep out.
    raise ImproperlyConfigured("MAS_HL7_TLS_KEY and MAS_HL7_TLS_CLIENT_CA need MAS_HL7_TLS_CERT.")
