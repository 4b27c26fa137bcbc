from operations import probes
from operations.metrics import Metrics
from web.callers import ViewersReadOperatorsWrite
from web.routes import Threads, endpoint, open_endpoint

urlpatterns = [
    open_endpoint("healthz", probes.healthz),
    open_endpoint("readyz", probes.readyz, threads=Threads.HELP),
    endpoint("metrics", Metrics, ViewersReadOperatorsWrite),
]
