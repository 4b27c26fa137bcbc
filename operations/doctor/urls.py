from accounts.guards import administrator_required
from operations.doctor import views
from web.routes import page

urlpatterns = [
    page("admin/doctor/", views.doctor, administrator_required, name="doctor", is_slow=True)
]
