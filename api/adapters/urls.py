from django.urls import path

from api.adapters import sensor_logger, thingspeak, traccar_client, traccar_events

urlpatterns = [
    path("api/traccar", traccar_client.report),
    path("api/traccar/events", traccar_events.forward),
    path("api/sensorlogger", sensor_logger.push),
    path("update", thingspeak.update),
    path("update.json", thingspeak.update, {"as_json": True}),
    path("channels/<int:channel>/bulk_update.json", thingspeak.bulk_update),
    path("channels/<int:channel>/bulk_update.csv", thingspeak.bulk_update),
]
