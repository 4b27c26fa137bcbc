from accounts.guards import operator_required, viewer_required
from pages.desk.shift import views
from web.routes import page

urlpatterns = [
    page("shift/", views.shift, viewer_required, name="shift"),
    page("shift/hand-over/", views.hand_over, operator_required, name="hand-over"),
]
