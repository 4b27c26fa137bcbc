"""/api/schema and /api/docs, for staff."""

from drf_spectacular.renderers import OpenApiJsonRenderer
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.renderers import JSONRenderer
from rest_framework.response import Response


class SchemaDocument(SpectacularAPIView):
    renderer_classes = [OpenApiJsonRenderer]


class SchemaPage(SpectacularSwaggerSplitView):
    def handle_exception(self, exc: Exception) -> Response:
        # Rendered as HTML, an error would show only its status, and not its cause.
        self.request.accepted_renderer = JSONRenderer()
        self.request.accepted_media_type = JSONRenderer.media_type
        return super().handle_exception(exc)
