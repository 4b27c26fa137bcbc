from django.contrib import admin
from django.urls import include, path

urlpatterns = [
    path("", include("api.urls")),
    path("", include("desk.urls")),
    path("phone/", include("phone.urls")),
    path("", include("mas.privacy.urls")),
    path("admin/", admin.site.urls),
]

handler400 = "mas.errors.bad_request"
handler403 = "mas.errors.forbidden"
handler404 = "mas.errors.not_found"
handler500 = "mas.errors.server_error"
