"""Forms for importing and exporting. Apart, so that the admin need not load the file readers."""

from django import forms
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy

from exchange.reading.dates import DATE_ORDERS
from exchange.reading.encoding import ENCODINGS


class ReadingForm(forms.Form):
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
        label=gettext_lazy("Language of the file"),
        required=False,
        choices=[("", gettext_lazy("Detect automatically")), *ENCODINGS.items()],
        help_text=gettext_lazy("Change this if accents or letters from a CSV file look wrong."),
    )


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
