"""The actions' fields as a page shows them. `tracks.actions` decides what each accepts."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from django.http import QueryDict
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from rest_framework.serializers import BooleanField, ChoiceField, IntegerField

from escalation.actions import ACTIONS

LABELS = {
    "ambulance_id": gettext_lazy("Ambulance"),
    "informant": gettext_lazy("Who told you"),
    "minutes": gettext_lazy("Check again in (minutes)"),
    "patient_id": gettext_lazy("Patient"),
    "contact_id": gettext_lazy("Contact"),
    "responder_id": gettext_lazy("Responder"),
    "text": gettext_lazy("Note"),
    "note": gettext_lazy("Note"),
    "outcome": gettext_lazy("Outcome"),
    "reason": gettext_lazy("Reason"),
    "reference": gettext_lazy("Reference"),
    "username": gettext_lazy("Hand over to"),
    "injury": gettext_lazy("Injury"),
    "head_injury": gettext_lazy("Did they hit their head?"),
    "witnessed": gettext_lazy("Did anyone see the fall?"),
    "minutes_on_floor": gettext_lazy("Minutes on the floor"),
}


@dataclass(frozen=True)
class Problem:
    message: str
    label: str = ""
    control_id: str = ""


@dataclass(frozen=True)
class Refusal:
    """An action that was not taken: why not, and what was typed for it."""

    action: str
    typed: QueryDict
    status: int
    message: str = ""
    errors: dict[str, str] = field(default_factory=dict)

    @property
    def problems(self) -> list[Problem]:
        if self.message:
            return [Problem(self.message)]
        return [
            Problem(message, _label(self.action, name), f"{self.action}-{name}")
            for name, message in self.errors.items()
        ]

    @property
    def words(self) -> list[str]:
        """The free text, to show again: the state that refused it may have taken its form away."""
        names = "informant", "reason", "note", "reference"
        return [str(self.typed[name]) for name in names if self.typed.get(name)]


def control(action: str, name: str, refusal: Refusal | None, initial: object) -> dict[str, Any]:
    rule = ACTIONS[action].takes().fields[name]
    retry = refusal if refusal and refusal.action == action else None
    return {
        "id": f"{action}-{name}",
        "name": name,
        "label": _label(action, name),
        "rule": rule,
        "choices": _choices(rule),
        "is_number": isinstance(rule, IntegerField),
        "value": str(retry.typed.get(name, "") if retry else "" if initial is None else initial),
    }


def _choices(rule: object) -> Iterable[tuple[str, str]] | None:
    if isinstance(rule, BooleanField):
        return [("", _("Not known")), ("True", _("Yes")), ("False", _("No"))]
    return rule.choices.items() if isinstance(rule, ChoiceField) else None


def _label(action: str, name: str) -> str:
    if action == "place":
        return _("Where the patient really is")
    if (action, name) == ("assessment", "note"):
        return _("What you found")
    return str(LABELS.get(name, name.capitalize()))
