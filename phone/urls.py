from django.urls import path

from phone import identity, shell

urlpatterns = [
    path("", shell.page, name="phone"),
    path("worker.js", shell.service_worker),
    path("manifest.webmanifest", shell.manifest, name="phone-manifest"),
    path("pair", identity.pair),
    path("me", identity.me),
]
