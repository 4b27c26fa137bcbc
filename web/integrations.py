"""Finding what each of `INTEGRATIONS` offers, so that nothing else needs to name a protocol."""

from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from django.conf import settings


@dataclass(frozen=True)
class ClientSetup:
    """What to type into an outside client so that it speaks as a new device."""

    name: str
    instructions: str
    url: str
    scan: bool = False
    """Whether the client reads `url` from a QR code."""


def integration_modules(name: str) -> list[ModuleType]:
    """The module of this name from each integration that has one."""
    paths = (f"{package}.{name}" for package in settings.INTEGRATIONS)
    return [import_module(path) for path in paths if find_spec(path)]


def client_setups(token: str) -> list[ClientSetup]:
    """Each holds the token, so they can be shown only while it can."""
    return [module.client_setup(token) for module in integration_modules("setup")]
