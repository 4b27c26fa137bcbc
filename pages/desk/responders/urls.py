from accounts.guards import operator_required, viewer_required
from pages.desk.responders import own_phone, views
from web.routes import anyone, page

urlpatterns = [
    page("on-duty/", views.on_duty, viewer_required, name="on-duty"),
    page("on-duty/responders/<int:pk>/away/", views.set_away, operator_required, name="set-away"),
    page("patients/<int:pk>/keyholders/", views.keyholders, operator_required, name="keyholders"),
    page("account/alerts/", own_phone.own_alerts, viewer_required, name="own-alerts"),
    # A browser fetches these two without the session.
    page("account/alerts/worker.js", own_phone.service_worker, anyone, name="push-worker"),
    page("account/alerts/manifest.webmanifest", own_phone.manifest, anyone, name="push-manifest"),
]
