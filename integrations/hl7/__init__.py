"""Admissions, transfers and discharges from the hospital's own system, as HL7 v2 ADT.

A message comes through `listener` or `files`. `messages` splits it into fields, `adt` says what
they mean, `visits` whether that moves the patient, and `updates` stores it. One that is refused for
a name goes to staff through `doubts`. docs/integrators/hl7.md states the limits.
"""
