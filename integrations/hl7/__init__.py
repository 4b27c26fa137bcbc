"""Admissions, transfers and discharges from the hospital's own system, as HL7 v2 ADT.

A message comes through `listener` or `files`. `messages` splits it into fields, `adt` says what
they mean, and `updates` stores that. docs/integrators/hl7.md states the limits.
"""
