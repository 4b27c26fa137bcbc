from operations import probes
from operations.metrics import Metrics
from web.callers import ViewersReadOperatorsWrite
from web.routes import Threads, endpoint, open_endpoint

urlpatterns = [
    open_endpoint("healthz", probes.healthz, threads=Threads.PROBES),
    open_endpoint("readyz", probes.readyz, threads=Threads.PROBES),
    endpoint("metrics", Metrics, ViewersReadOperatorsWrite),
]
