"""The kinds of device that staff can add, and the form for each."""

from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, pgettext

from accounts.models import User
from patients.identifiers import IdentifierType, is_full_number
from patients.models import Device, Ward
from patients.phones import tidy_phone
from patients.senders import find_sender
from patients.wards import scope_of
from web.integrations import DeviceKind, device_kinds

PHONE, OWN = "phone", "own"


def kinds_on_offer() -> dict[str, DeviceKind]:
    worn_first = sorted(device_kinds(), key=lambda kind: not kind.identifier_label)
    listed = [
        DeviceKind(PHONE, _("The patient's smartphone, with no app to install")),
        *worn_first,
        DeviceKind(OWN, _("A program of your own")),
    ]
    return {kind.key: kind for kind in listed}


def kind_of(device: Device) -> DeviceKind | None:
    """A stored device's kind is known only if it has an identifier type. Otherwise None."""
    its_type = device.identifier_type
    return next((k for k in device_kinds() if its_type and k.identifier_type == its_type), None)


def _detectors() -> list[tuple[str, str]]:
    # Imported here so that a process that detects nothing does not carry NumPy.
    from detection import DETECTOR_NAMES

    return [("", pgettext("no detector", "None")), *((name, name) for name in DETECTOR_NAMES)]


class BaseDeviceForm(forms.ModelForm[Device]):
    """What the staff's form and the admin's have in common."""

    DETECTION_SETTINGS = ("worn", "sensitivity")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # The "Pair a phone" button posts this form without them. They then stay as they are.
        for name in self.DETECTION_SETTINGS:
            self.fields[name].required = False

    def clean_worn(self) -> str:
        return str(self.cleaned_data["worn"] or self.instance.worn)

    def clean_sensitivity(self) -> str:
        return str(self.cleaned_data["sensitivity"] or self.instance.sensitivity)

    def clean_identifier(self) -> str:
        self.instance.validate_identifier(self.cleaned_data["identifier"])
        return str(self.cleaned_data["identifier"])


class DeviceForm(BaseDeviceForm):
    extra_detector = forms.ChoiceField(
        label=gettext_lazy("Extra detector (for research)"),
        choices=_detectors,
        required=False,
        help_text=Device._meta.get_field("extra_detector").help_text,
    )

    class Meta:
        model = Device
        fields = ["name", "identifier", "check_in_seconds", "worn", "sensitivity", "extra_detector"]
        labels = {"check_in_seconds": gettext_lazy("Seconds between check-ins")}
        help_texts = {
            "sensitivity": gettext_lazy("High finds more falls, and gives more false alarms.")
        }


class DeviceOfKindForm(DeviceForm):
    def __init__(self, *args: Any, kind: DeviceKind | None, user: User, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        is_known_by_token = not (kind and kind.identifier_label)
        if not (is_known_by_token and user.is_administrator):
            # Only for research. Hidden and not left out, so that saving keeps it.
            self.fields["extra_detector"].widget = forms.HiddenInput()
        if kind and is_known_by_token:
            del self.fields["identifier"]
        elif kind:
            field = self.fields["identifier"]
            field.required, field.label = True, kind.identifier_label
            field.help_text = kind.identifier_help
            self.instance.identifier_type = kind.identifier_type
        if self.instance.identifier_type:
            # Pendants, hubs and buttons send MAS no movement.
            for name in self.DETECTION_SETTINGS:
                del self.fields[name]

    def clean_identifier(self) -> str:
        its_type, typed = self.instance.identifier_type, self.cleaned_data["identifier"]
        if its_type == IdentifierType.PHONE:
            typed = self.cleaned_data["identifier"] = tidy_phone(typed)
            if not is_full_number(typed):
                raise ValidationError(_("Give the whole phone number, and nothing else."))
        if its_type == IdentifierType.ACCOUNT and not typed.removeprefix("#").isalnum():
            raise ValidationError(_("An account number has only digits and letters."))
        holder = find_sender(typed, its_type).device if its_type and typed else None
        if holder and holder.pk != self.instance.pk:
            raise ValidationError(_("Device %(id)s has this identifier.") % {"id": holder.pk})
        return super().clean_identifier()


class PlaceButtonForm(DeviceOfKindForm):
    ward = forms.ModelChoiceField(Ward.objects.none(), label=gettext_lazy("Ward"))
    place = forms.CharField(
        max_length=150,
        label=gettext_lazy("Place"),
        help_text=gettext_lazy("Where staff must go, such as “Bathroom by bay C”."),
    )

    class Meta(DeviceForm.Meta):
        fields = ["name", "ward", "place", *DeviceForm.Meta.fields[1:]]

    def __init__(self, *args: Any, user: User, **kwargs: Any) -> None:
        super().__init__(*args, user=user, **kwargs)
        scope, ward = scope_of(user), self.fields["ward"]
        ward.queryset = scope.wards if scope else Ward.objects.all()  # type: ignore[attr-defined]
        ward.required = scope is not None
