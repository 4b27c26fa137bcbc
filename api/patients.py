"""The routes under /api/patients."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import access_log
from patients.models import Patient
from patients.representation import PatientSerializer
from patients.search import find_patients
from tracks import archiving
from tracks.rules import ActionRefused
from web.callers import staff


class PatientQuery(serializers.Serializer[Any]):
    search = serializers.CharField(
        default="",
        allow_blank=True,
        max_length=200,
        help_text="Name, record number, ward or phone.",
    )
    archived = serializers.BooleanField(default=False, help_text="List the archived instead.")


@extend_schema_view(
    list=extend_schema(parameters=[PatientQuery]),
    destroy=extend_schema(description="Archive the patient. 409 while an emergency is open."),
)
class Patients(viewsets.ModelViewSet[Patient]):
    """Patients, each with their contacts in the order to call them."""

    queryset = Patient.objects.prefetch_related("contacts")
    serializer_class = PatientSerializer
    lookup_value_converter = "int"

    def get_queryset(self) -> QuerySet[Patient]:
        if self.action != "list":
            return super().get_queryset()
        query = PatientQuery(data=self.request.query_params.dict())
        query.is_valid(raise_exception=True)
        search, archived = query.validated_data["search"], query.validated_data["archived"]
        return find_patients(search, archived=archived).prefetch_related("contacts")

    def list(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        response = super().list(request, *args, **kwargs)
        self._log_view(*(patient["id"] for patient in response.data["results"]))
        return response

    def retrieve(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        response = super().retrieve(request, *args, **kwargs)
        self._log_view(response.data["id"])
        return response

    def perform_update(self, serializer: serializers.BaseSerializer[Patient]) -> None:
        if serializer.instance and serializer.instance.erased_at:
            raise ActionRefused("This record was erased for good. Create a new patient instead.")
        serializer.save()

    def perform_destroy(self, instance: Patient) -> None:
        archiving.archive_patient(instance, by=staff(self.request))

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def restore(self, request: Request, pk: int) -> Response:
        """Bring an archived patient back."""
        patient = self.get_object()
        archiving.restore_patient(patient, by=staff(request))
        return Response(self.get_serializer(patient).data)

    def _log_view(self, *ids: int) -> None:
        access_log.record(staff(self.request), access_log.Action.VIEWED, ids, "API: patients")
