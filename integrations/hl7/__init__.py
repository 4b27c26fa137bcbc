"""Admissions, transfers and discharges from the hospital's own system, as HL7 v2 ADT.

A message goes through `listener` and `framing`, or `patient_files`; is read by `parsing`, `people`
and `events`, which need no database; and is stored by `applying`. `receiving` chooses the answer.
"""
