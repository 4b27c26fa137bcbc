"""The routes under /api/patients."""

from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import access_log
from patients.models import Patient
from patients.representation import PatientSerializer, StaySerializer
from patients.search import find_patients
from tracks import archive, merge
from tracks.patient_changes import save_patient
from tracks.rules import InvalidChoice
from web.callers import staff


class PatientQuery(serializers.Serializer[Any]):
    search = serializers.CharField(
        default="",
        allow_blank=True,
        max_length=200,
        help_text="Name, record number, ward or phone.",
    )
    archived = serializers.BooleanField(default=False, help_text="List the archived instead.")


class MergeRequest(serializers.Serializer[Any]):
    patient_id = serializers.IntegerField(
        min_value=1, max_value=2**63 - 1, help_text="The record that is to be archived."
    )


@extend_schema_view(
    list=extend_schema(parameters=[PatientQuery]),
    destroy=extend_schema(description="Archive the patient. 409 while an emergency is open."),
)
class Patients(viewsets.ModelViewSet[Patient]):
    """Patients, each with their contacts in the order to call them."""

    queryset = Patient.objects.none()
    serializer_class = PatientSerializer
    lookup_value_converter = "int"

    def get_queryset(self) -> QuerySet[Patient]:
        user = staff(self.request)
        if self.action != "list":
            return Patient.objects.visible_to(user).prefetch_related("contacts")
        query = PatientQuery(data=self.request.query_params.dict())
        query.is_valid(raise_exception=True)
        search, archived = query.validated_data["search"], query.validated_data["archived"]
        return find_patients(search, archived=archived, visible_to=user).prefetch_related(
            "contacts"
        )

    def list(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        response = super().list(request, *args, **kwargs)
        self._log_view(*(patient["id"] for patient in response.data["results"]))
        return response

    def retrieve(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        response = super().retrieve(request, *args, **kwargs)
        self._log_view(response.data["id"])
        return response

    def perform_update(self, serializer: serializers.BaseSerializer[Patient]) -> None:
        values = dict(serializer.validated_data)
        contacts, by = values.pop("contacts", None), staff(self.request)
        saved = save_patient(serializer.instance, values, contacts=contacts, by=by)
        serializer.instance = saved.patient

    def perform_create(self, serializer: serializers.BaseSerializer[Patient]) -> None:
        self.perform_update(serializer)

    def perform_destroy(self, instance: Patient) -> None:
        archive.archive_patient(instance, by=staff(self.request))

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def restore(self, request: Request, pk: int) -> Response:
        """Bring an archived patient back."""
        patient = self.get_object()
        archive.restore_patient(patient, by=staff(request))
        return Response(self.get_serializer(patient).data)

    @extend_schema(request=MergeRequest, responses=dict.fromkeys([200, 202], PatientSerializer))
    @action(detail=True, methods=["post"])
    def merge(self, request: Request, pk: int) -> Response:
        """Merge another record into this one. 202 if it waits for one of two emergencies to end."""
        survivor, named = self.get_object(), MergeRequest(data=request.data)
        named.is_valid(raise_exception=True)
        other = self.get_queryset().filter(pk=named.validated_data["patient_id"]).first()
        if other is None:
            raise InvalidChoice("patient_id", _("There is no such patient."))
        is_done = merge.merge_patients(survivor, other, by=staff(request))
        return Response(
            self.get_serializer(Patient.objects.get(pk=pk)).data, 200 if is_done else 202
        )

    @extend_schema(responses=StaySerializer(many=True))
    @action(detail=True)
    def stays(self, request: Request, pk: int) -> Response:
        """Each time in one bed, newest first. The current stay has no `until`."""
        stays: QuerySet[Any] = self.get_object().stays.select_related("ward")
        page = self.paginate_queryset(stays)
        self._log_view(pk)
        return self.get_paginated_response(StaySerializer(page, many=True).data)

    def _log_view(self, *ids: int) -> None:
        access_log.record(staff(self.request), access_log.Action.VIEWED, ids, "API: patients")
