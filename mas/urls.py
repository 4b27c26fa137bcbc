from django.contrib import admin
from django.urls import include, path

urlpatterns = [
    path("", include("api.urls")),
    path("", include("integrations.urls")),
    path("", include("operations.urls")),
    path("", include("pages.desk.urls")),
    path("phone/", include("pages.phone.urls")),
    path("", include("pages.responder.urls")),
    path("", include("operations.privacy.urls")),
    path("admin/", admin.site.urls),
]

handler400 = "web.errors.bad_request"
handler403 = "web.errors.forbidden"
handler404 = "web.errors.not_found"
handler500 = "web.errors.server_error"
