from exchange.export import export_alerts
from exchange.management.commands._export import ExportCommand


class Command(ExportCommand):
    help = "Write all alerts to standard output as CSV, JSON or a FHIR R4 Bundle."
    export = staticmethod(export_alerts)
