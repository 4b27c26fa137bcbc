"""The routes under /api/devices."""

from typing import Any

import django_filters
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.exceptions import PermissionDenied
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request
from rest_framework.response import Response

from patients.devices import change_device, register_device
from patients.models import Device
from patients.pairing import offer_pairing
from patients.representation import NullMeansEmpty
from tracks.archiving import revoke_device
from tracks.filters import IdFilter
from tracks.intake import chosen_patient
from tracks.rules import ActionRefused
from web.callers import staff


class DeviceSerializer(NullMeansEmpty):
    patient_id = serializers.IntegerField(read_only=True, allow_null=True)
    gateway = serializers.BooleanField(read_only=True)
    identifier = serializers.CharField(max_length=100, required=False, allow_blank=True)

    class Meta:
        model = Device
        fields = [
            "id", "name", "patient_id", "gateway", "identifier", "check_in_seconds",
            "extra_detector", "last_seen_at", "battery", "latitude", "longitude", "accuracy",
            "located_at", "paired_at", "created_at", "revoked_at",
        ]  # fmt: skip
        validators: list[Any] = []

    def validate_identifier(self, identifier: str) -> str:
        (self.instance or Device()).validate_identifier(identifier)
        return identifier

    def update(self, instance: Device, validated_data: dict[str, Any]) -> Device:
        return change_device(instance, validated_data, by=self.context["request"].user)


class NewDeviceSerializer(DeviceSerializer):
    patient_id = serializers.IntegerField(required=False, allow_null=True)
    gateway = serializers.BooleanField(default=False)
    token = serializers.CharField(read_only=True, help_text="Shown this once.")
    pairing_url = serializers.CharField(read_only=True, allow_null=True)

    class Meta(DeviceSerializer.Meta):
        fields = [*DeviceSerializer.Meta.fields, "token", "pairing_url"]

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        patient_id = attrs.get("patient_id")
        if attrs["gateway"] != (patient_id is None):
            raise serializers.ValidationError({"patient_id": "Give either this or gateway: true."})
        if patient_id is not None:
            attrs["patient"] = chosen_patient(attrs.pop("patient_id"))
        return attrs


class PairingSerializer(serializers.Serializer[Any]):
    pairing_url = serializers.CharField()


class DeviceFilter(django_filters.FilterSet):
    patient = IdFilter("patient_id")


@extend_schema_view(destroy=extend_schema(description="Revoke the device's token, for good."))
class Devices(viewsets.ModelViewSet[Device]):
    """Phones, wearables and gateways. Only administrators manage gateways."""

    queryset = Device.objects.all()
    serializer_class = DeviceSerializer
    filterset_class = DeviceFilter
    lookup_value_converter = "int"

    def check_object_permissions(self, request: Request, obj: Device) -> None:
        if (
            obj.gateway
            and request.method not in SAFE_METHODS
            and not staff(request).is_administrator
        ):
            raise PermissionDenied("Only administrators can manage gateways.")

    @extend_schema(request=NewDeviceSerializer, responses={201: NewDeviceSerializer})
    def create(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        given = NewDeviceSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        device = Device(**given.validated_data)
        self.check_object_permissions(request, device)
        new = register_device(device, by=staff(request))
        secrets = {"token": new.token, "pairing_url": new.pairing_url}
        return Response(DeviceSerializer(device).data | secrets, status=201)

    def perform_destroy(self, instance: Device) -> None:
        revoke_device(instance, by=staff(self.request))

    @extend_schema(request=None, responses=PairingSerializer)
    @action(detail=True, methods=["post"])
    def pairing(self, request: Request, pk: int) -> Response:
        """A new pairing link, which replaces any earlier one."""
        device = self.get_object()
        if device.gateway or device.is_revoked:
            raise ActionRefused("A gateway or a revoked device cannot be paired. Add a device.")
        return Response({"pairing_url": offer_pairing(device)})
