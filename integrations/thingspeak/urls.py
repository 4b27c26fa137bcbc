from integrations.thingspeak.views import BulkUpdate, Update
from web.callers import DevicesOnly
from web.routes import Threads, endpoint

_BULK = "channels/<int:channel>/bulk_update"

urlpatterns = [
    endpoint("update", Update, DevicesOnly, threads=Threads.MOTION),
    endpoint("update.json", Update, DevicesOnly, threads=Threads.MOTION, as_json=True),
    endpoint(f"{_BULK}.json", BulkUpdate, DevicesOnly, threads=Threads.MOTION),
    endpoint(f"{_BULK}.csv", BulkUpdate, DevicesOnly, threads=Threads.MOTION),
]
