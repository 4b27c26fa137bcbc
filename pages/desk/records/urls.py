from accounts.guards import operator_required, viewer_required
from exchange.limits import LARGEST_UPLOAD
from pages.desk.records import device_tests, devices, files, home, merging, patients, place_buttons
from web.routes import page

_DEVICE = "patients/<int:pk>/devices/<int:device_id>"

urlpatterns = [
    page("patients/", patients.index, viewer_required, name="patients"),
    page("patients/new/", patients.edit, operator_required, name="new-patient"),
    page(
        "patients/import/",
        files.choose_file,
        operator_required,
        name="import-patients",
        is_slow=True,
        largest_form=LARGEST_UPLOAD,
    ),
    page(
        "patients/import/<int:pk>/",
        files.preview,
        operator_required,
        name="import-preview",
        is_slow=True,
    ),
    page("patients/export/", files.export, operator_required, name="export", is_slow=True),
    page("patients/<int:pk>/", patients.detail, viewer_required, name="patient"),
    page("patients/<int:pk>/edit/", patients.edit, operator_required, name="edit-patient"),
    page("patients/<int:pk>/archive/", patients.archive, operator_required, name="archive-patient"),
    page("patients/<int:pk>/restore/", patients.restore, operator_required, name="restore-patient"),
    page("patients/<int:pk>/home/", home.edit, operator_required, name="home-position"),
    page("patients/<int:pk>/merge/", merging.merge, operator_required, name="merge-patient"),
    page("patients/<int:pk>/merge/cancel/", merging.cancel, operator_required, name="cancel-merge"),
    page("patients/<int:pk>/alert/", patients.raise_alert, operator_required, name="raise-alert"),
    page("patients/<int:pk>/devices/new/", devices.add, operator_required, name="new-device"),
    page(f"{_DEVICE}/", devices.edit, operator_required, name="edit-device"),
    page(f"{_DEVICE}/pair/", devices.pair, operator_required, name="pair-device"),
    page(f"{_DEVICE}/revoke/", devices.revoke, operator_required, name="revoke-device"),
    page(
        "devices/<int:device_id>/test/",
        device_tests.try_device,
        operator_required,
        name="test-device",
    ),
    page("buttons/", place_buttons.edit, operator_required, name="place-buttons"),
    page("buttons/<int:device_id>/", place_buttons.edit, operator_required, name="place-button"),
    page(
        "buttons/<int:device_id>/revoke/",
        place_buttons.revoke,
        operator_required,
        name="revoke-place-button",
    ),
]
