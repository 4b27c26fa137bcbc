from contextlib import suppress
from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth import logout
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_http_methods, require_safe

from accounts import access_log
from accounts.guards import StaffRequest
from accounts.models import User
from pages.desk.board.narrowing import names_shown, scope_of_desk
from pages.desk.shift.colleagues import colleagues_of
from pages.desk.shift.sheet import ShiftSheet
from tracks import workflow
from tracks.models import Track
from tracks.rules import ActionRefused, InvalidChoice


class HandOverForm(forms.Form):
    username = forms.ChoiceField(
        label=gettext_lazy("Hand over to"),
        required=False,
        help_text=gettext_lazy("Each alert sounds until someone responds to it."),
    )

    def __init__(self, data: Any, owner: User) -> None:
        super().__init__(data)
        self.fields["username"].choices = colleagues_of(owner)  # type: ignore[attr-defined]


@require_safe
def shift(request: StaffRequest) -> HttpResponse:
    sheet = ShiftSheet(scope_of_desk(request))
    access_log.record(request.user, access_log.Action.VIEWED, sheet.patient_ids, "change of shift")
    return render(
        request, "desk/shift/shift.html", {"sheet": sheet, "wards_shown": names_shown(request)}
    )


@require_http_methods(["GET", "HEAD", "POST"])
def hand_over(request: StaffRequest) -> HttpResponse:
    """All of someone's open alerts at once. Logging out leads here if they have any."""
    user = request.user
    tracks = Track.objects.open().filter(owner=user).select_related("patient", "owner")
    form = HandOverForm(request.POST if request.method == "POST" else None, user)
    if form.is_valid():
        try:
            for track in tracks.all():
                # It has just been finished.
                with suppress(ActionRefused):
                    workflow.hand_over(track.pk, by=user, username=form.cleaned_data["username"])
        except InvalidChoice as invalid:
            form.add_error("username", str(invalid))
        else:
            if "log_out" in request.POST:
                logout(request)
                return redirect("login")
            messages.success(request, _("Your alerts are handed over."))
            return redirect("desk")
    shown = list(tracks.order_by("pk"))
    access_log.record_urgent_look(user, (track.patient_id for track in shown), "hand-over")
    return render(request, "desk/shift/hand_over.html", {"form": form, "tracks": shown})
