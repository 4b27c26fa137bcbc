from api.wearables import views
from web.callers import DevicesOnly
from web.routes import Threads, endpoint

urlpatterns = [
    endpoint("api/heartbeat", views.Heartbeat, DevicesOnly, threads=Threads.MOTION),
    endpoint("api/motion", views.Motion, DevicesOnly, threads=Threads.MOTION),
    endpoint("api/checks/<int:pk>", views.Check, DevicesOnly, threads=Threads.MOTION),
    endpoint("api/checks/<int:pk>/answer", views.Answer, DevicesOnly, threads=Threads.HELP),
]
