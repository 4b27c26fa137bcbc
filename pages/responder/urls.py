from pages.responder import views
from web.routes import Threads, anyone, page

# With the desks' live cards, where no report or import can hold it up.
urlpatterns = [
    page("go/<str:code>", views.go, anyone, name="go", threads=Threads.LIVE, follows_browser=True)
]
