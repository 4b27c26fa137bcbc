"""Deletes what imports have stored: old uploads, and the traces of an erased patient."""

from datetime import timedelta

from django.utils import timezone

from exchange.models import ImportedRow, Upload, erasure_keys
from patients.models import Patient

UPLOAD_LIFETIME = timedelta(hours=1)


def forget_patient(patient: Patient) -> None:
    """Keep only digests, tied to no record, by which a later import knows to leave them out.

    Call it while the patient still has their details.
    """
    ImportedRow.objects.filter(patient=patient).update(patient=None, fingerprint="")
    if number := patient.record_number:
        keys = erasure_keys(number, patient.name, patient.date_of_birth)
        ImportedRow.objects.bulk_create(ImportedRow(key=key) for key in keys)
    # Any waiting file or preview may name them.
    Upload.objects.all().delete()


def forget_old_uploads() -> None:
    Upload.objects.filter(updated_at__lt=timezone.now() - UPLOAD_LIFETIME).delete()
