from django.urls import path

from desk.reports import views

urlpatterns = [
    path("reports/", views.report, name="report"),
    path("reports/report.csv", views.report_csv, name="report-csv"),
]
