from responding import views
from web.routes import Threads, anyone, page

urlpatterns = [page("go/<str:code>", views.go, anyone, name="go", threads=Threads.RESPONDERS)]
