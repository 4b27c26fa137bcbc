"""No route here ends in a slash: `mas.middleware` takes it off the request."""

from django.urls import include, path
from drf_spectacular.renderers import OpenApiJsonRenderer
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import SimpleRouter

from api import alerts
from api.access import ViewersReadOperatorsWrite
from api.ambulances import Ambulances
from api.devices import Devices
from api.events import Events
from api.patients import Patients
from tracks.actions import ACTIONS

router = SimpleRouter(trailing_slash=False, use_regex_path=False)
router.register("api/patients", Patients, basename="api-patient")
router.register("api/devices", Devices, basename="api-device")
router.register("api/ambulances", Ambulances, basename="api-ambulance")

STAFF_ONLY = {"permission_classes": [ViewersReadOperatorsWrite]}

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
    path(
        "api/schema",
        SpectacularAPIView.as_view(renderer_classes=[OpenApiJsonRenderer], **STAFF_ONLY),
        name="schema",
    ),
    path("api/docs", SpectacularSwaggerSplitView.as_view(**STAFF_ONLY), name="api-docs"),
]
