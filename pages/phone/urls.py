from functools import partial

from pages.phone import views
from web import routes
from web.routes import anyone

page = partial(routes.page, follows_browser=True)

urlpatterns = [
    page("", views.page, anyone, name="phone"),
    page("worker.js", views.service_worker, anyone),
    page("manifest.webmanifest", views.manifest, anyone, name="phone-manifest"),
    page("pair", views.pair, anyone),
    page("me", views.me, views.wearer_required),
]
