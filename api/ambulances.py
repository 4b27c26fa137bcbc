"""The routes under /api/ambulances."""

from django.db.models import Exists, OuterRef, QuerySet
from rest_framework import mixins, serializers, viewsets

from patients.wards import scope_of
from tracks.models import Ambulance, Track
from web.callers import staff


class AmbulanceSerializer(serializers.ModelSerializer[Ambulance]):
    alert_id = serializers.SerializerMethodField(
        help_text="The alert that it is busy with, if the caller can see that."
    )
    busy = serializers.SerializerMethodField()

    class Meta:
        model = Ambulance
        fields = ["id", "name", "phone", "in_service", "busy", "alert_id"]

    def get_alert_id(self, ambulance: Ambulance) -> int | None:
        return ambulance.alert_id if getattr(ambulance, "sees_alert", False) else None  # type: ignore[attr-defined]

    def get_busy(self, ambulance: Ambulance) -> bool:
        return getattr(ambulance, "alert_id", None) is not None


class Ambulances(
    mixins.CreateModelMixin, mixins.UpdateModelMixin, viewsets.ReadOnlyModelViewSet[Ambulance]
):
    """The hospital's ambulances. Administrators list them, and dispatches make them busy."""

    queryset = Ambulance.objects.none()
    serializer_class = AmbulanceSerializer
    lookup_value_converter = "int"

    def get_queryset(self) -> QuerySet[Ambulance]:
        visible = Track.objects.open_within(scope_of(staff(self.request)))
        sees_alert = Exists(visible.filter(pk=OuterRef("alert_id")))
        return Ambulance.objects.with_alert().annotate(sees_alert=sees_alert)
