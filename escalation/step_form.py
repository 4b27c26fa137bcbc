"""The admin's form for a step. The first text or call also asks for the Twilio account."""

from copy import deepcopy
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from escalation.forms import ChannelForm, TwilioAccountForm
from escalation.models import ServiceAccount, Step, emergency_kinds
from escalation.service_accounts import SERVICE_OF
from tracks.terms import Kind

TWILIO_FIELDS = list(TwilioAccountForm.base_fields)


def has_twilio_account() -> bool:
    return ServiceAccount.objects.filter(service=TwilioAccountForm.service).exists()


def _optional_twilio_field(name: str) -> forms.Field:
    field = deepcopy(TwilioAccountForm.base_fields[name])
    field.required = False
    return field


class StepForm(ChannelForm):
    kinds = forms.MultipleChoiceField(
        label=gettext_lazy("Kinds of alert"),
        choices=Kind.choices,
        initial=emergency_kinds,
        widget=forms.CheckboxSelectMultiple,
    )
    sid = _optional_twilio_field("sid")
    secret = _optional_twilio_field("secret")
    sender = _optional_twilio_field("sender")

    new_account: ServiceAccount | None = None
    """To be saved with the step."""

    class Meta:
        model = Step
        fields = ["name", "after_seconds", "responders", "url", "ward", "kinds", "include_details"]
        labels = {
            "name": gettext_lazy("Name"),
            "after_seconds": gettext_lazy("Seconds to wait"),
            "responders": gettext_lazy("Or ask responders"),
            "ward": gettext_lazy("Ward"),
            "include_details": gettext_lazy("Include the patient's details"),
        }
        help_texts = {
            "name": gettext_lazy("Who is told, such as Night manager. Timelines show this name."),
            "after_seconds": gettext_lazy(
                "How long an alert waits for an answer before this step is sent. 0 means at once."
            ),
            "responders": gettext_lazy(
                "Ask the people on duty, or the patient's keyholders, to go to the patient. "
                "Each gets a link to answer with."
            ),
            "ward": gettext_lazy("Only this ward's alerts. Leave it empty for all alerts."),
            "include_details": gettext_lazy(
                "Also send the patient's name, place and medical notes. "
                "Choose this only if the service may carry patient data."
            ),
        }

    def accounts(self) -> list[ServiceAccount]:
        return [self.new_account] if self.new_account else super().accounts()

    def clean(self) -> dict[str, Any]:
        super().clean()
        given = self.cleaned_data
        is_by_twilio = SERVICE_OF.get(given.get("send_by", "")) == TwilioAccountForm.service
        if is_by_twilio and not has_twilio_account():
            self.new_account = self._read_twilio_account()
            if self.new_account is None:
                return given
        whom = given.get("responders", "")
        url = self.new_url() or ("" if whom else self.instance.url)
        if bool(url) == bool(whom):
            raise ValidationError(
                _("Fill in one of these, and only one: “Send by”, “Or ask responders” or a URL.")
            )
        self.use_url(url)
        return given

    def _read_twilio_account(self) -> ServiceAccount | None:
        form = TwilioAccountForm({name: self[name].data for name in TWILIO_FIELDS})
        for name, errors in form.errors.items():
            if name not in self.errors:
                self.add_error(name if name in TWILIO_FIELDS else None, list(errors))
        return None if form.errors else form.instance
