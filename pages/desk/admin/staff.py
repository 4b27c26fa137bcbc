"""A user's wards, which `accounts` knows nothing of."""

from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.forms import UserCreationForm
from django.db.models import prefetch_related_objects
from django.http import HttpRequest
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from accounts.admin import UserAdmin, UserForm
from accounts.models import User
from patients.scopes import set_scope
from patients.wards import Ward

SCOPE: Any = (gettext_lazy("Patients they can see"), {"fields": ["scoped", "wards", "community"]})


class ScopeFields(forms.ModelForm[User]):
    scoped = forms.BooleanField(
        label=gettext_lazy("Only the patients chosen here"),
        required=False,
        help_text=gettext_lazy(
            "If nothing is ticked here, they see all patients. Administrators always do."
        ),
    )
    wards = forms.ModelMultipleChoiceField(
        Ward.objects.all(),
        label=gettext_lazy("Wards"),
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )
    community = forms.BooleanField(
        label=gettext_lazy("Community: everyone with no ward"), required=False
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk:
            self.initial["wards"] = list(self.instance.wards.all())


class StaffForm(ScopeFields, UserForm):
    pass


class NewStaffForm(ScopeFields, UserCreationForm[User]):
    pass


@admin.register(User)
class StaffAdmin(UserAdmin):
    form, add_form = StaffForm, NewStaffForm  # type: ignore[assignment]
    list_display = [*UserAdmin.list_display, "sees"]
    fieldsets = [*UserAdmin.fieldsets, SCOPE]
    add_fieldsets = [*UserAdmin.add_fieldsets, SCOPE]

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        listing = super().get_changelist_instance(request)
        scoped = [user for user in listing.result_list if not user.sees_everything]
        prefetch_related_objects(scoped, "wards")
        return listing

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        scoped, wards, community = (form.cleaned_data[name] for name in SCOPE[1]["fields"])
        set_scope(
            form.instance, wards if scoped or wards or community else None, community=community
        )

    @admin.display(description=gettext_lazy("Can see"))
    def sees(self, user: User) -> str:
        if user.sees_everything:
            return _("Everyone")
        names = [*map(str, user.wards.all()), *([_("Community")] if user.community else [])]
        return ", ".join(names) or _("◆ Nobody")
