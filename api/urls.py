from django.urls import include, path

from api import alerts, docs
from api.ambulances import Ambulances
from api.devices import Devices
from api.events import Events
from api.patients import Patients
from api.responders import Responders
from api.staff import Staff
from api.steps import Steps
from api.wards import Wards
from escalation.actions import ACTIONS
from web.callers import (
    AdministratorsOnly,
    DevicesOnly,
    ViewersReadAdministratorsWrite,
    ViewersReadOperatorsWrite,
)
from web.routes import Threads, endpoint, resource

_ALERT = "api/alerts/<int:pk>"
_CALLS = {"POST": Threads.HELP}

urlpatterns = [
    # Any device may also POST here: see `api.intake`.
    endpoint("api/alerts", alerts.Alerts, ViewersReadOperatorsWrite, threads=_CALLS),
    path("", include("api.wearables.urls")),
    endpoint(_ALERT, alerts.Alert, DevicesOnly | ViewersReadOperatorsWrite),
    endpoint(f"{_ALERT}/location", alerts.Locate, DevicesOnly, threads=_CALLS),
    endpoint(f"{_ALERT}/cancel", alerts.Cancel, DevicesOnly, threads=_CALLS),
    *(
        endpoint(f"{_ALERT}/{name}", alerts.action_view(action), ViewersReadOperatorsWrite)
        for name, action in ACTIONS.items()
    ),
    endpoint(
        "api/events",
        Events,
        ViewersReadOperatorsWrite,
        threads={"GET": Threads.STREAMS},
        when_locked=True,
    ),
    *resource("api/patients", Patients, ViewersReadOperatorsWrite, name="api-patient"),
    *resource("api/devices", Devices, ViewersReadOperatorsWrite, name="api-device"),
    *resource("api/ambulances", Ambulances, ViewersReadAdministratorsWrite, name="api-ambulance"),
    *resource("api/responders", Responders, ViewersReadAdministratorsWrite, name="api-responder"),
    *resource("api/escalation-steps", Steps, AdministratorsOnly, name="api-step"),
    *resource("api/wards", Wards, AdministratorsOnly, name="api-ward"),
    *resource("api/staff", Staff, AdministratorsOnly, name="api-staff"),
    endpoint("api/schema", docs.SchemaDocument, ViewersReadOperatorsWrite, name="schema"),
    endpoint("api/docs", docs.SchemaPage, ViewersReadOperatorsWrite, name="api-docs"),
]
