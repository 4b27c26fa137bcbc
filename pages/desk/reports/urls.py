from accounts.guards import viewer_required
from pages.desk.reports import views
from web.routes import page

urlpatterns = [
    page("reports/", views.report, viewer_required, name="report", is_slow=True),
    page("reports/report.csv", views.report_csv, viewer_required, name="report-csv", is_slow=True),
]
