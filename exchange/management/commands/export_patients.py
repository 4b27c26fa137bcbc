from exchange.export import export_patients
from exchange.management.commands._export import ExportCommand


class Command(ExportCommand):
    help = "Write all patients to standard output as CSV, JSON or a FHIR R4 Bundle."
    export = staticmethod(export_patients)
