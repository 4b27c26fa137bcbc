from accounts.guards import administrator_required
from operations.privacy import views
from web.routes import page

urlpatterns = [
    page(
        "admin/erase/<int:pk>/",
        views.erase,
        administrator_required,
        name="erase-patient",
        is_slow=True,
    )
]
