"""Patients, the people to call for them, and their devices."""
