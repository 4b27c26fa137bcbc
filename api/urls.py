"""No route here ends in a slash: `mas.middleware` takes it off the request."""

from django.urls import include, path
from rest_framework.routers import SimpleRouter

from api import alerts, docs
from api.ambulances import Ambulances
from api.devices import Devices
from api.events import Events
from api.patients import Patients
from tracks.actions import ACTIONS

router = SimpleRouter(trailing_slash=False, use_regex_path=False)
router.register("api/patients", Patients, basename="api-patient")
router.register("api/devices", Devices, basename="api-device")
router.register("api/ambulances", Ambulances, basename="api-ambulance")


urlpatterns = [
    path("api/alerts", alerts.Alerts.as_view()),
    path("", include("api.wearables.urls")),
    path("", include("api.adapters.urls")),
    path("api/alerts/<int:pk>", alerts.Alert.as_view()),
    path("api/alerts/<int:pk>/location", alerts.Locate.as_view()),
    path("api/alerts/<int:pk>/cancel", alerts.Cancel.as_view()),
    *(
        path(f"api/alerts/<int:pk>/{name}", alerts.action_view(action).as_view())
        for name, action in ACTIONS.items()
    ),
    path("api/events", Events.as_view()),
    *router.urls,
    path("", include("api.operations.urls")),
    path("api/schema", docs.SchemaDocument.as_view(), name="schema"),
    path("api/docs", docs.SchemaPage.as_view(), name="api-docs"),
]
