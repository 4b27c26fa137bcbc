"""Drawing cards. Every desk asks for the same ones at the same moment, so they share the work.

Each still asks the database how the alerts stand, so none is shown an older card than its event.
"""

import secrets
from dataclasses import dataclass

from django.middleware.csrf import get_token
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import get_language

from accounts.guards import StaffRequest
from database import sql
from pages.desk.board import cards
from pages.desk.board.narrowing import scope_of_desk
from pages.desk.board.sharing import shared
from patients.scopes import Scope

# Random, so that no patient's text can hold it.
TOKEN_GOES_HERE = secrets.token_hex(16)
# Whatever changes a card changes one of these.
STANDING = """SELECT t.owner_id = %s, t.id, t.count, t.updated_at, t.attention_at <= %s,
        (SELECT updated_at FROM patients_patient WHERE id = t.patient_id),
        (SELECT count(*) FROM tracks_event WHERE track_id = t.id)
    FROM tracks_track t WHERE t.id IN ({}) ORDER BY t.id"""


@dataclass(frozen=True)
class DrawnCards:
    html: str
    patient_ids: list[int | None]


def draw_cards(request: StaffRequest, ids: list[int]) -> DrawnCards:
    if (scope := scope_of_desk(request)) or not ids:
        # Few desks have the same wards, and what each may see is its own.
        drawing = _draw(request, ids, scope)
    else:
        standing = sql.run(STANDING.format(sql.marks(ids)), [request.user.pk, timezone.now(), *ids])
        key = ("cards", standing, request.user.can_operate, get_language())
        drawing = shared(lambda: _draw(request, ids, None), depends_on=key)
    return DrawnCards(
        drawing.html.replace(TOKEN_GOES_HERE, get_token(request)), drawing.patient_ids
    )


def _draw(request: StaffRequest, ids: list[int], scope: Scope | None) -> DrawnCards:
    found = cards.cards_of(ids, scope)
    context = {"cards": found, "user": request.user, "csrf_token": TOKEN_GOES_HERE}
    html = render_to_string("desk/board/cards.html", context)
    return DrawnCards(html, [card.track.patient_id for card in found])
