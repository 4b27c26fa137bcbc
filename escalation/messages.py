"""What a step says."""

from dataclasses import dataclass

from django.conf import settings
from django.utils import timezone

from escalation.models import Step
from tracks.models import Track
from tracks.place import place_of
from tracks.terms import Stall

LONGEST_DETAIL = 300


@dataclass(frozen=True)
class Notification:
    title: str
    body: str
    tone: str
    """Apprise's word for the urgency, which some services turn into a colour or a priority."""


def compose(step: Step, track: Track | None) -> Notification:
    """The title and the start of the body are always our own words.

    Some services take a title as markup, and a voice call takes a body that starts with < as a
    script. The link comes before the details, so that an SMS that is cut short keeps it.
    """
    if track is None:
        body = f"This is a test of an escalation step. Nobody needs help. {settings.MAS_BASE_URL}/"
        return Notification("MAS test", body, "info")
    parts = [_situation(track), settings.MAS_BASE_URL + track.get_absolute_url()]
    if step.include_details:
        parts += [f"{label}: {_one_line(text)}" for label, text in _details(track) if text]
    return Notification(
        f"MAS: {track.get_kind_display()}",
        "\n".join(parts),
        "failure" if track.is_emergency else "warning",
    )


def compose_bare(track_id: int | None) -> Notification:
    """For an alert that `compose` cannot put into words. It may be an emergency."""
    body = f"Alert {track_id} needs an answer.\n{settings.MAS_BASE_URL}/alerts/{track_id}/"
    return Notification("MAS: Alert", body, "failure")


def _situation(track: Track) -> str:
    seconds = max(
        0, int((timezone.now() - (track.attention_at or track.created_at)).total_seconds())
    )
    wait = f"{seconds} s" if seconds < 120 else f"{seconds // 60} min"
    alert = f"{track.get_kind_display()} alert {track.pk}"
    if track.attention_reason:
        reason = Stall.MESSAGE if track.is_unanswered else Stall(track.attention_reason)
        return f"{alert} stalled for {wait}. {reason.label}."
    return f"{alert} unanswered for {wait}."


def _details(track: Track) -> list[tuple[str, str]]:
    patient, place = track.patient, place_of(track)
    if patient is None:
        return [("Unknown patient", track.sent_as), *place.details]
    # Never the access notes: they hold door codes.
    return [
        ("Patient", patient.name),
        *place.details,
        ("Medical notes", patient.risks_in_one_line),
    ]


def _one_line(text: str) -> str:
    line = " ".join(text.split())
    return line if len(line) <= LONGEST_DETAIL else f"{line[:LONGEST_DETAIL]}…"
