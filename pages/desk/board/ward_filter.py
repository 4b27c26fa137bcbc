"""Someone who may see everything can limit their desk to some wards, until they log out."""

from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_http_methods

from accounts.guards import StaffRequest
from patients.text import ward_key
from patients.wards import Scope, Ward, scope_of

SESSION_KEY = "narrowed"


class WardFilterForm(forms.Form):
    wards = forms.ModelMultipleChoiceField(
        Ward.objects.all(),
        to_field_name="name",
        label=gettext_lazy("Wards"),
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )
    community = forms.BooleanField(
        label=gettext_lazy("Community: everyone with no ward"), required=False
    )


def ward_filter_of(request: StaffRequest) -> dict[str, Any] | None:
    return request.session.get(SESSION_KEY) if request.user.sees_everything else None


def scope_of_desk(request: StaffRequest) -> Scope | None:
    """What this screen shows and sounds for."""
    if (chosen := ward_filter_of(request)) is None:
        return scope_of(request.user)
    # By name, which still finds a ward after a rename or a merge.
    wards = Ward.objects.filter(keys__key__in=list(map(ward_key, chosen["wards"])))
    return Scope(request.user, wards, chosen["community"], gets_widened_calls=True)


def names_shown(request: StaffRequest) -> list[str] | None:
    """None for a screen that shows everyone."""
    if chosen := ward_filter_of(request):
        names, community = chosen["wards"], chosen["community"]
    elif scope := scope_of(request.user):
        names, community = list(map(str, scope.wards)), scope.community
    else:
        return None
    return [*names, _("Community")] if community else names


@require_http_methods(["GET", "HEAD", "POST"])
def choose_wards(request: StaffRequest) -> HttpResponse:
    if not request.user.sees_everything:
        return redirect("desk")
    typed = request.POST if request.method == "POST" else None
    form = WardFilterForm(typed, initial=ward_filter_of(request))
    if not form.is_valid():
        return render(request, "desk/board/ward_filter.html", {"form": form})
    names, community = list(map(str, form.cleaned_data["wards"])), form.cleaned_data["community"]
    is_filtered = (names or community) and "everyone" not in request.POST
    request.session[SESSION_KEY] = {"wards": names, "community": community} if is_filtered else None
    return redirect("desk")
