"""The routes under /api/wards."""

from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.exceptions import NotFound
from rest_framework.pagination import Cursor, CursorPagination
from rest_framework.request import Request
from rest_framework.response import Response

from api.pagination import Pagination
from patients import ward_changes
from patients.wards import LONGEST_WARD, Ward
from tracks.rules import InvalidChoice, refuse_if
from web.callers import staff


class WardNames(serializers.ListField):
    child = serializers.CharField(max_length=LONGEST_WARD)

    def to_representation(self, value: Any) -> list[str]:
        return [ward.name for ward in value.all()]


class WardSerializer(serializers.ModelSerializer[Ward]):
    aliases = serializers.ListField(
        child=serializers.CharField(max_length=LONGEST_WARD),
        required=False,
        max_length=ward_changes.MOST_ALIASES,
        help_text="Its other names. A rename adds the old one.",
    )

    class Meta:
        model = Ward
        fields = ["id", "name", "aliases"]

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        ward = self.instance or Ward()
        ward_changes.check_names(ward, attrs.get("name", ward.name), attrs.get("aliases", []))
        return attrs

    def create(self, validated_data: dict[str, Any]) -> Ward:
        return self.update(Ward(), validated_data)

    def update(self, instance: Ward, validated_data: dict[str, Any]) -> Ward:
        for name, value in validated_data.items():
            setattr(instance, name, value)
        return ward_changes.save_ward(instance)


class WardMergeRequest(serializers.Serializer[Any]):
    ward_id = serializers.IntegerField(
        min_value=1, max_value=2**63 - 1, help_text="The ward that is to go."
    )


class WardPagination(Pagination):
    ordering = "sort_key"
    page_size = Pagination.max_page_size

    def decode_cursor(self, request: Request) -> Cursor | None:
        # Its position is text, where every other list's is an id.
        cursor = CursorPagination.decode_cursor(self, request)
        if cursor and "\0" in str(cursor.position):
            raise NotFound(self.invalid_cursor_message)
        return cursor


@extend_schema_view(destroy=extend_schema(description="409 while patients are on it."))
class Wards(viewsets.ModelViewSet[Ward]):
    """Wards, in natural order. For administrators. A new name goes on every record."""

    queryset = Ward.objects.all()
    serializer_class = WardSerializer
    pagination_class = WardPagination
    lookup_value_converter = "int"

    def perform_destroy(self, instance: Ward) -> None:
        by = staff(self.request)
        refuse_if(ward_changes.obstacle_to_deleting(instance, by=by))
        ward_changes.delete_ward(instance, by=by)

    @extend_schema(request=WardMergeRequest)
    @action(detail=True, methods=["post"])
    def merge(self, request: Request, pk: int) -> Response:
        """Merge another ward into this one, with its patients, staff, responders and steps."""
        survivor, named = self.get_object(), WardMergeRequest(data=request.data)
        named.is_valid(raise_exception=True)
        other = Ward.objects.exclude(pk=pk).filter(pk=named.validated_data["ward_id"]).first()
        if other is None:
            raise InvalidChoice("ward_id", _("There is no such other ward."))
        ward_changes.merge_wards(survivor, other)
        return Response(self.get_serializer(survivor).data)
