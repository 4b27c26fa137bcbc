"""Forms to upload a patient file, to say how to read it, and to export."""

from collections.abc import Iterator, Mapping
from typing import Any

from django import forms
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from exchange.columns.fields import CONTACT_PARTS, FIELD_LABELS, contact_column
from exchange.columns.owners import UNCLEAR
from exchange.dates import DATE_ORDERS
from exchange.formats.encoding import CODE_PAGES
from exchange.models import Upload
from patients.models import MOST_CONTACTS


class UploadForm(forms.Form):
    file = forms.FileField(
        label=gettext_lazy("File"),
        max_length=255,
        help_text=gettext_lazy(
            "CSV, Excel (.xlsx), LibreOffice (.ods), FHIR R4 as JSON or NDJSON, or HL7 v2."
        ),
    )


class ExportForm(forms.Form):
    records = forms.ChoiceField(
        label=gettext_lazy("Records"),
        choices=[
            ("patients", gettext_lazy("Patients, including archived patients")),
            ("alerts", gettext_lazy("Alerts")),
        ],
        initial="patients",
        widget=forms.RadioSelect,
    )
    format = forms.ChoiceField(
        label=gettext_lazy("Format"),
        choices=[
            ("csv", gettext_lazy("CSV, for a spreadsheet")),
            ("json", gettext_lazy("JSON, as the API gives it")),
            ("fhir", "FHIR R4 Bundle"),
        ],
        initial="csv",
        widget=forms.RadioSelect,
    )


class PreviewForm(forms.Form):
    """What a clerk can say about how to read a file, and above all which column is which."""

    date_order = forms.ChoiceField(
        label=gettext_lazy("Order of day and month"),
        required=False,
        choices=[
            ("", gettext_lazy("Detect automatically")),
            *((order, capfirst(words)) for order, words in DATE_ORDERS.items()),
        ],
        help_text=gettext_lazy(
            "03/04/1941 is 3 April with the day first, and 4 March with the month first."
        ),
    )
    encoding = forms.ChoiceField(
        label=gettext_lazy("Encoding"),
        required=False,
        choices=[
            ("", gettext_lazy("Detect automatically")),
            ("utf-8", "Unicode (UTF-8)"),
            *CODE_PAGES.items(),
        ],
        help_text=gettext_lazy("Change this if accents or letters from a CSV file look wrong."),
    )
    census = forms.BooleanField(
        label=gettext_lazy("This file lists everyone on its wards"),
        required=False,
        help_text=gettext_lazy(
            "Patients who are not in the file are removed from their ward and bed."
        ),
    )
    force = forms.BooleanField(
        label=gettext_lazy("The file is complete, although most of a ward is missing from it"),
        required=False,
    )

    def __init__(self, upload: Upload, data: Mapping[str, Any] | None = None) -> None:
        initial = {name: getattr(upload, name) for name in self.base_fields}
        super().__init__(data, initial=initial)
        self.upload = upload
        if not (upload.force or upload.choice_needed == "force"):
            self.fields["force"].widget = forms.HiddenInput()
        for layout in upload.layouts:
            choices = list(_field_choices(layout["columns"]))
            for column in layout["columns"]:
                is_unclear = UNCLEAR in {column["field"], column["guess"]}
                self.fields[_name(layout, column)] = forms.ChoiceField(
                    label=column["heading"] or column["place"],
                    choices=[(UNCLEAR, _("Choose…"))] * is_unclear + choices,
                    initial=column["field"],
                    required=False,
                )

    @property
    def sheets(self) -> Iterator[tuple[str, list[tuple[dict[str, Any], forms.BoundField]]]]:
        for layout in self.upload.layouts:
            yield layout["sheet"], [(each, self[_name(layout, each)]) for each in layout["columns"]]

    @property
    def differs_from_preview(self) -> bool:
        # A box that is not ticked is not sent, and neither is any field once the file is at work.
        is_whole = "encoding" in self.data
        return any(is_whole or name in self.data for name in self.changed_data)

    @property
    def changes_reading(self) -> bool:
        return any(name in self.data for name in set(self.changed_data) - {"census", "force"})

    @property
    def choices(self) -> dict[str, Any]:
        """For `uploads.check_again`."""
        chosen = dict(self.upload.chosen)
        for layout in self.upload.layouts:
            names = {_name(layout, column): column for column in layout["columns"]}
            changed = {
                n: self.cleaned_data[n] for n in self.changed_data if n in names and n in self.data
            }
            if changed or self.upload.choice_needed == "columns":
                earlier = layout["chosen"] or chosen.get(layout["key"], {})
                # A field that is given to another column is taken from the one that had it.
                kept = {at: f for at, f in earlier.items() if not _is_taken(f, changed)}
                chosen[layout["key"]] = kept | {names[n]["place"]: f for n, f in changed.items()}
        return {name: self.cleaned_data[name] for name in self.base_fields} | {"chosen": chosen}


def _is_taken(field: str, changed: Mapping[str, str]) -> bool:
    return field in {"record_number", "source_id", "date_of_birth"} and field in changed.values()


def _name(layout: Mapping[str, Any], column: Mapping[str, Any]) -> str:
    return f"column-{layout['key'][:8]}-{column['place'][1:]}"


def _field_choices(columns: list[dict[str, Any]]) -> Iterator[tuple[str, Any]]:
    yield "", _("Do not import")
    yield from FIELD_LABELS.items()
    used = (int(c["field"].split("_")[1]) for c in columns if c["field"].startswith("contact_"))
    for number in range(1, min(max(used, default=0) + 2, MOST_CONTACTS) + 1):
        for part, word in CONTACT_PARTS.items():
            label = _("Contact %(number)s: %(part)s") % {"number": number, "part": word}
            yield contact_column(number, part), label
