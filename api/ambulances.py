"""The routes under /api/ambulances."""

from rest_framework import mixins, serializers, viewsets

from tracks.models import Ambulance


class AmbulanceSerializer(serializers.ModelSerializer[Ambulance]):
    alert_id = serializers.IntegerField(
        read_only=True, allow_null=True, help_text="The alert that it is busy with."
    )
    busy = serializers.SerializerMethodField()

    class Meta:
        model = Ambulance
        fields = ["id", "name", "phone", "in_service", "busy", "alert_id"]

    def get_busy(self, ambulance: Ambulance) -> bool:
        return getattr(ambulance, "alert_id", None) is not None


class Ambulances(
    mixins.CreateModelMixin, mixins.UpdateModelMixin, viewsets.ReadOnlyModelViewSet[Ambulance]
):
    """The hospital's ambulances. Administrators list them, and dispatches make them busy."""

    queryset = Ambulance.objects.with_alert()
    serializer_class = AmbulanceSerializer
    lookup_value_converter = "int"
