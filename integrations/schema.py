"""The integrations in the OpenAPI schema. It leaves their bodies, the clients' own, open."""

from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, OpenApiResponse, extend_schema


def in_its_own_format(token_field: str, replies: dict[Any, Any] | None = None) -> Any:
    token = OpenApiParameter(token_field, description="The token, if it is not sent elsewhere.")
    optional_header: list[Any] = [{"token": []}, {}]
    return extend_schema(
        request=OpenApiTypes.OBJECT,
        responses={200: OpenApiResponse(description="Taken."), **(replies or {})},
        parameters=[token],
        auth=optional_header,
        tags=["outside clients"],
    )
