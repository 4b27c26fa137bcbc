from django.urls import include, path

from web.integrations import integration_modules

urlpatterns = [path("", include(module)) for module in integration_modules("urls")]
