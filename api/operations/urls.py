from rest_framework.routers import SimpleRouter

from api.operations.steps import Steps

router = SimpleRouter(trailing_slash=False, use_regex_path=False)
router.register("api/escalation-steps", Steps, basename="api-step")

urlpatterns = [*router.urls]
