"""Responders: people who are asked to go to the patient, and who answer by a link."""
