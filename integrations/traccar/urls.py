from integrations.traccar.client import TraccarClient
from integrations.traccar.events import TraccarEvents
from web.callers import DevicesOnly, GatewaysOnly
from web.routes import Threads, endpoint

urlpatterns = [
    endpoint("api/traccar", TraccarClient, DevicesOnly, threads=Threads.HELP),
    endpoint("api/traccar/events", TraccarEvents, GatewaysOnly, threads=Threads.HELP),
]
