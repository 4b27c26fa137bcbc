from django.urls import path

from api.adapters import thingspeak
from api.adapters.sensor_logger import SensorLogger
from api.adapters.traccar_client import TraccarClient
from api.adapters.traccar_events import TraccarEvents

urlpatterns = [
    path("api/traccar", TraccarClient.as_view()),
    path("api/traccar/events", TraccarEvents.as_view()),
    path("api/sensorlogger", SensorLogger.as_view()),
    path("update", thingspeak.Update.as_view()),
    path("update.json", thingspeak.Update.as_view(), {"as_json": True}),
    path("channels/<int:channel>/bulk_update.json", thingspeak.BulkUpdate.as_view()),
    path("channels/<int:channel>/bulk_update.csv", thingspeak.BulkUpdate.as_view()),
]
