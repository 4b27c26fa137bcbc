from accounts.guards import viewer_required
from pages.desk.printouts import views
from web.routes import page

urlpatterns = [
    page("help/", views.card, viewer_required, name="desk-card"),
    page("help/leaflet/", views.leaflet, viewer_required, name="leaflet"),
]
