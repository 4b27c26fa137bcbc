"""How an alert stands, in the tone and words that every screen uses for it."""

from dataclasses import dataclass

from tracks.models import Track
from tracks.terms import Kind, Status


@dataclass(frozen=True)
class Standing:
    tone: str
    """A class in the style sheets, which gives it a colour and a shape."""
    words: str


def standing_of(track: Track) -> Standing:
    if not track.is_open:
        return Standing("done", "Finished")
    urgent = "alarm" if track.is_emergency else "warning"
    if track.status == Status.PENDING:
        return Standing("neutral" if track.kind == Kind.TEST else urgent, "Unanswered")
    if track.is_unanswered:
        return Standing(urgent, "Calling again")
    if track.is_stalled:
        return Standing(urgent, "Needs attention")
    return Standing("handled", f"With {track.owner}")
