"""The names that MAS's FHIR reader and writer share."""

BIRTH_PLACE = "http://hl7.org/fhir/StructureDefinition/patient-birthPlace"
GEOLOCATION = "http://hl7.org/fhir/StructureDefinition/geolocation"

# What a FHIR Patient has no element for. Each is the last part of an extension's URL.
TEXT_EXTENSIONS = {
    "mas-ward": "ward",
    "mas-bed": "bed",
    "mas-medical-notes": "medical_notes",
    "mas-access-notes": "access_notes",
}
TIME_EXTENSIONS = {"mas-created-at": "created_at", "mas-archived-at": "deleted_at"}
EMERGENCY_PHONE = "mas-emergency-phone"
"""Marks the contact that stands for the patient's emergency phone."""
