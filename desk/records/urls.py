from django.urls import path

from desk.records import devices, files, patients

_DEVICE = "patients/<int:pk>/devices/<int:device_id>"

urlpatterns = [
    path("patients/", patients.index, name="patients"),
    path("patients/new/", patients.edit, name="new-patient"),
    path("patients/import/", files.choose_file, name="import-patients"),
    path("patients/import/<int:pk>/", files.preview, name="import-preview"),
    path("patients/export/", files.export, name="export"),
    path("patients/<int:pk>/", patients.detail, name="patient"),
    path("patients/<int:pk>/edit/", patients.edit, name="edit-patient"),
    path("patients/<int:pk>/archive/", patients.archive, name="archive-patient"),
    path("patients/<int:pk>/restore/", patients.restore, name="restore-patient"),
    path("patients/<int:pk>/alert/", patients.raise_alert, name="raise-alert"),
    path("patients/<int:pk>/devices/new/", devices.add, name="new-device"),
    path(f"{_DEVICE}/", devices.edit, name="edit-device"),
    path(f"{_DEVICE}/pair/", devices.pair, name="pair-device"),
    path(f"{_DEVICE}/revoke/", devices.revoke, name="revoke-device"),
]
