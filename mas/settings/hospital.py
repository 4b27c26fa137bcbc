"""The hospital's own systems. See docs/integrators/hl7.md and docs/administrators/sign-on.md."""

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


def _oidc_issuer() -> str:
    issuer = environment.text("MAS_OIDC_ISSUER")
    is_safe = re.fullmatch(
        r"(https://[^/\s?#]+|http://(localhost|127\.0\.0\.1)(:\d+)?)(/[^\s?#]*)?", issuer
    )
    if issuer and not is_safe:
        raise ImproperlyConfigured(
            f"MAS_OIDC_ISSUER must look like https://login.example.org/staff, not {issuer!r}."
        )
    if bool(issuer) != bool(environment.text("MAS_OIDC_CLIENT_ID")):
        raise ImproperlyConfigured("Set MAS_OIDC_ISSUER and MAS_OIDC_CLIENT_ID together.")
    return issuer


def _by_group(name: str, values: str, example: str) -> list[tuple[str, str]]:
    """A group may be named more than once, and may have = in its name."""
    pairs = []
    for entry in filter(str.strip, environment.text(name).split(",")):
        group, _, value = map(str.strip, entry.rpartition("="))
        if not (group and re.fullmatch(values, value)):
            raise ImproperlyConfigured(f"{name} must look like {example}, not {entry.strip()!r}.")
        pairs.append((group, value))
    return pairs


MAS_OIDC_ISSUER = _oidc_issuer()
MAS_OIDC_CLIENT_ID = environment.text("MAS_OIDC_CLIENT_ID")
MAS_OIDC_CLIENT_SECRET = environment.text("MAS_OIDC_CLIENT_SECRET")
MAS_OIDC_ROLES = _by_group(
    "MAS_OIDC_ROLES",
    "viewer|operator|administrator",
    "porters=viewer,nurses=operator,it=administrator",
)
MAS_OIDC_WARDS = _by_group("MAS_OIDC_WARDS", ".{1,100}", "elm-nurses=Elm,night-team=*")
