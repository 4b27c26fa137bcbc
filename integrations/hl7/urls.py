from accounts.guards import operator_required, viewer_required
from integrations.hl7 import views
from web.routes import page

urlpatterns = [
    page("patients/names/", views.list_doubts, viewer_required, name="doubts"),
    page("patients/names/<int:pk>/", views.settle, operator_required, name="settle-doubt"),
]
