from accounts.guards import viewer_required
from pages.desk.ward import views
from web.routes import page

urlpatterns = [
    page("ward/", views.ward, viewer_required, name="ward"),
    page("ward/beds/", views.live_beds, viewer_required, name="ward-beds"),
]
