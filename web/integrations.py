"""Finding what each of `INTEGRATIONS` offers, so that nothing else needs to name a protocol."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from django.conf import settings
from django_stubs_ext import StrOrPromise


@dataclass(frozen=True)
class ClientSetup:
    """What to type into an outside client so that it speaks as a new device."""

    name: str
    instructions: str
    url: str
    scan: bool = False
    """Whether the client reads `url` from a QR code."""


@dataclass(frozen=True)
class ListenerState:
    """A listener that this installation runs, as the health check sees it."""

    key: str
    """As in `mas listen KEY`."""
    source: StrOrPromise
    """What it listens to, as it stands in the middle of a sentence."""
    consequence: StrOrPromise
    """A sentence: what it means for the desk that nothing comes."""
    brings_calls: bool = False
    """If so, the desk sounds while it is down."""
    quiet_since: datetime | None = None
    """Set when nothing has come for too long."""


@dataclass(frozen=True)
class DeviceKind:
    """An answer to "What kind of device is it?"."""

    key: str
    name: str
    identifier_label: str = ""
    """Empty if it is known by its token."""
    identifier_help: str = ""
    identifier_type: str = ""
    steps: tuple[str, ...] = ()
    """How to set up one that has no token."""
    client_setup: Callable[[str], ClientSetup] | None = None


@cache
def integration_modules(name: str) -> list[ModuleType]:
    """The module of this name from each integration that has one."""
    paths = (f"{package}.{name}" for package in settings.INTEGRATIONS)
    return [import_module(path) for path in paths if find_spec(path)]


def listener_states() -> list[ListenerState]:
    states = (module.listener_state() for module in integration_modules("health"))
    return [state for state in states if state]


def client_setups(token: str) -> list[ClientSetup]:
    """Each holds the token, so they can be shown only while it can."""
    modules = integration_modules("setup")
    return [module.client_setup(token) for module in modules if hasattr(module, "client_setup")]


def device_kinds() -> list[DeviceKind]:
    """Those of the integrations that are set up."""
    modules = integration_modules("setup")
    return [kind for module in modules for kind in getattr(module, "device_kinds", list)()]


def place_kind() -> DeviceKind | None:
    """The kind of device that can belong to a place, if one is set up."""
    offers = (m.place_kind() for m in integration_modules("setup") if hasattr(m, "place_kind"))
    return next(filter(None, offers), None)
