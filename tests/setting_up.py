"""Devices for a server that has a database of its own."""

from tests.migrated import TOKEN


def new_device(server):
    """Returns its token."""
    patient = server.post("/api/patients", TOKEN, name="Made-up patient").json()
    device = server.post("/api/devices", TOKEN, name="Phone", patient_id=patient["id"]).json()
    return device["token"]
