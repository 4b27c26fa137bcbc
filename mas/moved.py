"""Keeps released modules and names importable after they have moved. MAS itself uses none."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pkgutil import resolve_name
from types import CodeType, ModuleType

MODULES = {
    "accounts.middleware": "web.locked_sessions",
    "api.access": "web.callers",
    "api.adapters.clients": "integrations.base",
    "api.adapters.schema": "integrations.schema",
    "api.adapters.sensor_logger": "integrations.sensorlogger.views",
    "api.adapters.thingspeak": "integrations.thingspeak.views",
    "api.adapters.thingspeak_entries": "integrations.thingspeak.entries",
    "api.adapters.traccar": "integrations.traccar.messages",
    "api.adapters.traccar_client": "integrations.traccar.client",
    "api.adapters.traccar_events": "integrations.traccar.events",
    "api.adapters.urls": "integrations.urls",
    "api.lenient.body": "web.lenient.body",
    "api.lenient.reading": "web.lenient.reading",
    "api.lenient.values": "web.lenient.values",
    "api.operations.health": "operations.probes",
    "api.operations.metrics": "operations.metrics",
    "api.operations.steps": "api.steps",
    "api.operations.urls": "operations.urls",
    "api.wearables.limits": "web.limits",
    "desk.standing": "desk.alert_status",
    "escalation.courier": "escalation.sender",
    "escalation.rounds": "escalation.scheduling",
    "escalation.standard": "escalation.response_times",
    "mas.admin.alerts": "desk.admin.alerts",
    "mas.admin.base": "desk.admin.base",
    "mas.admin.devices": "desk.admin.devices",
    "mas.admin.patients": "desk.admin.patients",
    "mas.backup.archive": "operations.backup.archive",
    "mas.backup.restoring": "operations.backup.restoring",
    "mas.backup.saving": "operations.backup.saving",
    "mas.backup.schema": "operations.backup.schema",
    "mas.demo.__main__": "demo.__main__",
    "mas.demo.cast": "demo.people",
    "mas.demo.history": "demo.history",
    "mas.demo.simulation": "demo.simulation",
    "mas.errors": "web.errors",
    "mas.management.commands._export": "exchange.management.commands._export",
    "mas.management.commands.backup": "operations.management.commands.backup",
    "mas.management.commands.createsuperuser": "accounts.management.commands.createsuperuser",
    "mas.management.commands.detect": "monitoring.management.commands.detect",
    "mas.management.commands.evaluate": "monitoring.management.commands.evaluate",
    "mas.management.commands.export_alerts": "exchange.management.commands.export_alerts",
    "mas.management.commands.export_patients": "exchange.management.commands.export_patients",
    "mas.management.commands.import_patients": "exchange.management.commands.import_patients",
    "mas.management.commands.restore": "operations.management.commands.restore",
    "mas.management.commands.serve": "server.management.commands.serve",
    "mas.management.commands.token": "accounts.management.commands.token",
    "mas.management.commands.worker": "server.management.commands.worker",
    "mas.middleware": "web.middleware",
    "mas.privacy.admin": "operations.privacy.admin",
    "mas.privacy.erasure": "operations.privacy.erasure",
    "mas.privacy.retention": "operations.privacy.retention",
    "mas.privacy.urls": "operations.privacy.urls",
    "mas.privacy.views": "operations.privacy.views",
    "mas.serving.arrival": "server.incoming",
    "mas.serving.gunicorn": "server.gunicorn_config",
    "mas.serving.lanes": "server.lanes",
    "mas.serving.supervisor": "server.supervisor",
    "mas.serving.worker": "server.gunicorn_worker",
    "mas.worker": "server.worker",
    "monitoring.jobs": "server.jobs",
    "monitoring.setup": "web.integrations",
    "monitoring.storage": "operations.storage",
    "monitoring.troubles": "monitoring.technical_alerts",
    "tracks.retirement": "tracks.archiving",
}

# By the module as it is called today.
NAMES = {
    "api.events": {"Stream": "api.events:EventStream"},
    "demo.people": {"Cast": "demo.people:People"},
    "desk.admin.devices": {"DeviceForm": "desk.admin.devices:DeviceAdminForm"},
    "desk.records.forms": {
        name: f"desk.records.file_forms:{name}"
        for name in ("ExportForm", "ReadingForm", "UploadForm")
    },
    "desk.reports.tables": {
        "Row": "desk.reports.tables:ReportRow",
        "Table": "desk.reports.tables:ReportTable",
    },
    "escalation.messages": {"Message": "escalation.messages:Notification"},
    "escalation.sender": {"Courier": "escalation.sender:Sender"},
    "exchange.importing.matching": {
        "fingerprint_of": "exchange.importing.keys:fingerprint_of",
        "key_of": "exchange.importing.keys:key_of",
    },
    "exchange.importing.planning": {"Change": "exchange.importing.planning:PlannedChange"},
    "exchange.reading.columns": {
        "CONTACT": "exchange.reading.first_release:CONTACT",
        "choose_columns": "exchange.reading.first_release:choose_columns",
    },
    "exchange.reading.rows": {
        "NOT_KNOWN": "exchange.reading.first_release:NOT_KNOWN",
        **{
            name: f"exchange.reading.cells:{name}"
            for name in ("AMOUNT", "EXPONENT", "INVISIBLE", "NO", "NUMBERED", "PARAGRAPHS", "YES")
        },
    },
    "exchange.reading.table": {
        "LINES_SEARCHED": "exchange.reading.header:LINES_SEARCHED",
        "find_header": "exchange.reading.header:find_header",
    },
    "integrations.traccar.events": {"Event": "integrations.traccar.events:ForwardedEvent"},
    "monitoring.chart": {"Chart": "monitoring.chart:ImpactChart"},
    "monitoring.readings": {"Sensor": "monitoring.readings:SensorKind"},
    "monitoring.uptime": {"start_web_pulse": "server.node:start_node_jobs"},
    "operations.metrics": {"Figures": "operations.metrics:MetricsCollector"},
    "server.gunicorn_worker": {"Worker": "server.gunicorn_worker:WebWorker"},
    "server.management.commands.serve": {"MIGRATION_LOCK": "server.migrating:MIGRATION_LOCK"},
    "server.incoming": {"Arrival": "server.incoming:IncomingRequest"},
    "tracks.intake": {
        "RETRY_WINDOW_AFTER_FINISH": "tracks.retries:RETRY_WINDOW_AFTER_FINISH",
        "RETRY_WINDOW_WITHOUT_TIME": "tracks.retries:RETRY_WINDOW_WITHOUT_TIME",
    },
    "tracks.timeline": {"Entry": "tracks.timeline:TimelineEntry"},
    "web.integrations": {"TRACCAR_SECONDS": "integrations.traccar.setup:TRACCAR_SECONDS"},
}

_PACKAGES = {old.rsplit(".", cut)[0] for old in MODULES for cut in range(1, old.count("."))}


class _MovedModule(Loader):
    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MODULES[module.__name__])

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        source = f"import runpy; runpy.run_module({MODULES[name]!r}, run_name='__main__')"
        return compile(source, name, "exec")


class _EmptiedPackage(Loader):
    """Not the new package itself, where importing a child by its old name could hide another."""

    def exec_module(self, module: ModuleType) -> None:
        prefix = f"{module.__name__}."
        children = {old.removeprefix(prefix): new for old, new in MODULES.items()}
        _offer(module, children)


class _WithOldNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _offer(module, NAMES[module.__name__])


def _offer(module: ModuleType, names: dict[str, str]) -> None:
    def find(name: str) -> object:
        if name not in names:
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        return resolve_name(names[name])

    vars(module)["__getattr__"] = find


class Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in MODULES:
            return ModuleSpec(name, _MovedModule())
        if name not in _PACKAGES and name not in NAMES:
            return None
        spec = PathFinder.find_spec(name, path)
        # A checkout may still have the folder, with nothing in it but Python's cache.
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _EmptiedPackage(), is_package=True)
        if name in NAMES:
            spec.loader = _WithOldNames(name, spec.origin)
        return spec
