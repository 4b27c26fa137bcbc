from django.urls import path
from rest_framework.routers import SimpleRouter

from api.operations import health
from api.operations.metrics import Metrics
from api.operations.steps import Steps

router = SimpleRouter(trailing_slash=False, use_regex_path=False)
router.register("api/escalation-steps", Steps, basename="api-step")

urlpatterns = [
    path("healthz", health.healthz),
    path("readyz", health.readyz),
    path("metrics", Metrics.as_view()),
    *router.urls,
]
