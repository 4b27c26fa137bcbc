from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from patients import ward_changes
from patients.wards import LONGEST_WARD, Ward


class WardForm(forms.ModelForm[Ward]):
    aliases = forms.CharField(
        label=gettext_lazy("Other names"),
        required=False,
        widget=forms.Textarea({"rows": 4}),
        help_text=gettext_lazy(
            "One on each line. MAS ignores capitals, accents, spaces and the word “ward”."
        ),
    )

    class Meta:
        model = Ward
        fields = ["name", "aliases"]
        help_texts = {
            "name": gettext_lazy(
                "If you change the name, every record changes. The old name still works."
            )
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["aliases"] = "\n".join(self.instance.aliases)

    def clean_aliases(self) -> list[str]:
        aliases = [
            line.strip() for line in self.cleaned_data["aliases"].splitlines() if line.strip()
        ]
        if len(aliases) > ward_changes.MOST_ALIASES or any(len(a) > LONGEST_WARD for a in aliases):
            message = _("Give at most %(most)s names, of up to %(length)s characters each.")
            limits = {"most": ward_changes.MOST_ALIASES, "length": LONGEST_WARD}
            raise forms.ValidationError(message % limits)
        return aliases

    def clean(self) -> None:
        super().clean()
        if not self.errors:
            given = self.cleaned_data
            ward_changes.check_names(self.instance, given["name"], given["aliases"])


@admin.register(Ward)
class WardAdmin(admin.ModelAdmin[Ward]):
    form = WardForm
    list_display = ["name", "other_names"]
    list_per_page = 500
    actions = ["merge"]

    def save_model(self, request: HttpRequest, obj: Ward, form: Any, change: bool) -> None:
        ward_changes.save_ward(obj)

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        obstacles = list(filter(None, map(ward_changes.against_deleting, objs)))
        return list(map(str, objs)), {_("wards"): len(objs)}, set(), obstacles

    def delete_model(self, request: HttpRequest, obj: Ward) -> None:
        ward_changes.delete_ward(obj)

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Ward]) -> None:
        for ward in queryset:
            ward_changes.delete_ward(ward)

    @admin.display(description=gettext_lazy("Other names"))
    def other_names(self, ward: Ward) -> str:
        return ", ".join(ward.aliases)

    @admin.action(description=gettext_lazy("Merge selected wards"))
    def merge(self, request: HttpRequest, selected: QuerySet[Ward]) -> HttpResponse | None:
        wards = {str(ward.pk): ward for ward in selected}
        if len(wards) < 2:
            self.message_user(request, _("Select two or more wards."), messages.WARNING)
            return None
        survivor = wards.pop(request.POST.get("keep", ""), None)
        if survivor is None:
            context = {"title": _("Merge wards"), "wards": wards.values(), "opts": self.opts}
            return render(
                request, "admin/merge_wards.html", self.admin_site.each_context(request) | context
            )
        for other in wards.values():
            ward_changes.merge_wards(survivor, other)
            self.log_change(request, survivor, _("%(ward)s was merged into it.") % {"ward": other})
        self.message_user(request, _("The wards are merged into %(ward)s.") % {"ward": survivor})
        return None
