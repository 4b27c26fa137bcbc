from functools import partial

from pages.phone import identity, shell
from web import routes
from web.routes import anyone

page = partial(routes.page, follows_browser=True)

urlpatterns = [
    page("", shell.page, anyone, name="phone"),
    page("worker.js", shell.service_worker, anyone),
    page("manifest.webmanifest", shell.manifest, anyone, name="phone-manifest"),
    page("pair", identity.pair, anyone),
    page("me", identity.me, identity.wearer_required),
]
