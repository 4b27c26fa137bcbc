from integrations.sensorlogger.views import SensorLogger
from web.callers import DevicesOnly
from web.routes import Threads, endpoint

urlpatterns = [endpoint("api/sensorlogger", SensorLogger, DevicesOnly, threads=Threads.MOTION)]
