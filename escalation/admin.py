from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from escalation import channels
from escalation.deliveries import queue_test
from escalation.models import LONGEST_URL, Step, emergency_kinds
from escalation.selectors import latest_delivery, uncovered_wards
from tracks.local_time import format_local
from tracks.terms import Kind


class StepForm(forms.ModelForm[Step]):
    # A password box is never filled in, with the stored URL or with one that was refused.
    url = forms.CharField(
        label="URL",
        max_length=LONGEST_URL,
        widget=forms.PasswordInput(attrs={"autocomplete": "new-password", "size": 60}),
        help_text="An Apprise URL, such as twilio://SID:TOKEN@FROM/TO or ntfys://HOST/TOPIC. "
        "It holds a secret, so it is never shown again, even if this form comes back with an "
        "error. When changing a step, leave it empty to keep it.",
    )
    kinds = forms.MultipleChoiceField(
        choices=Kind.choices, initial=emergency_kinds, widget=forms.CheckboxSelectMultiple
    )

    class Meta:
        model = Step
        fields = ["name", "after_seconds", "url", "ward", "kinds", "include_details"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["url"].required = self.instance.pk is None

    def clean_url(self) -> str:
        if url := self.cleaned_data["url"]:
            self.instance.service = channels.service_of(url)
        return url or self.instance.url


@admin.register(Step)
class StepAdmin(admin.ModelAdmin[Step]):
    form = StepForm
    list_display = [
        "__str__",
        "after_seconds",
        "ward",
        "alerts",
        "include_details",
        "url_fault",
        "latest",
    ]
    change_list_template = "admin/steps.html"
    actions = ["send_test"]

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        # The admin filters by any field in the query string, which would spell the secret out.
        return False

    def changelist_view(
        self, request: HttpRequest, extra_context: dict[str, Any] | None = None
    ) -> HttpResponse:
        gaps = [
            (ward or _("Patients with no ward"), [Kind(kind).label for kind in kinds])
            for ward, kinds in uncovered_wards().items()
        ]
        return super().changelist_view(request, {**(extra_context or {}), "uncovered": gaps})

    @admin.display(description="URL")
    def url_fault(self, step: Step) -> str:
        fault = channels.fault_of(step.url)
        return _("◆ Check: %(fault)s") % {"fault": fault} if fault else _("Valid")

    @admin.display(description="Kinds")
    def alerts(self, step: Step) -> str:
        return ", ".join(Kind(kind).label for kind in step.kinds)

    @admin.display(description="Latest delivery")
    def latest(self, step: Step) -> str:
        delivery = latest_delivery(step)
        if delivery is None:
            return "None yet. Send a test."
        what = f"Alert {delivery.track_id}" if delivery.track_id else "Test"
        return f"{what}, {format_local(delivery.created_at, 'd M H:i:s')}. {delivery}"

    @admin.action(description="Send a test")
    def send_test(self, request: HttpRequest, steps: QuerySet[Step]) -> None:
        # By way of the worker, so that the test proves the road that an alert would take.
        for step in steps:
            queue_test(step)
        text = "The test is on its way. Reload this page to see under Latest delivery how it went."
        self.message_user(request, text, messages.INFO)
