from dataclasses import replace
from typing import Any

from django.http import HttpResponse
from django.shortcuts import render

from accounts import access_log
from accounts.guards import StaffRequest
from pages.desk.board.narrowing import scope_of_desk
from pages.desk.paging import page_of
from pages.desk.ward import beds
from patients.scopes import scope_of

BEDS_ON_A_PAGE = 120
# No index has the wards' natural order. If these fill the page, the rest need no sorting.
FIRST_WARDS = 8


def ward(request: StaffRequest) -> HttpResponse:
    return render(request, "ward/ward.html", _context(request))


def live_beds(request: StaffRequest) -> HttpResponse:
    return render(request, "ward/beds.html", _context(request))


def _context(request: StaffRequest) -> dict[str, Any]:
    name = request.GET.get("ward", "").replace("\0", "")
    scope = scope_of(request.user) if name else scope_of_desk(request)
    page = page_of(request, beds.on_wards(name, scope, FIRST_WARDS), BEDS_ON_A_PAGE)
    if not (name or page.next):
        page = page_of(request, beds.on_wards(name, scope), BEDS_ON_A_PAGE)
    if not name:
        # Paged side by side, because one query for both could use no index.
        others = page_of(request, beds.streaming_elsewhere(scope), BEDS_ON_A_PAGE)
        page = replace(page, rows=page.rows + others.rows, next=page.next or others.next)
    access_log.record(request.user, access_log.Action.VIEWED, [p.pk for p in page.rows], "ward")
    shown = beds.beds_of(page.rows)
    to_check = sum(bed.tone == "warning" for bed in shown)
    return {"ward": name, "page": page, "beds": shown, "to_check": to_check}
