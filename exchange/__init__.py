"""Patient and alert files in and out: CSV, Excel and FHIR."""
