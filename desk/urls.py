from django.urls import include, path

urlpatterns = [
    path("", include("desk.account.urls")),
    path("", include("desk.records.urls")),
    path("", include("desk.reports.urls")),
    path("", include("desk.ward.urls")),
]
