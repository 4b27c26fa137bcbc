"""Spreads a benchmark's patients over 200 wards, and limits one member of staff to the first.

In the small hospital that ward has every fifth patient, so that its lists fill a page there too.
"""

import django

django.setup()

from django.db import connection  # noqa: E402

from accounts.models import User  # noqa: E402
from benchmarks.scale import NURSE, SMALL, WARDS  # noqa: E402
from patients.models import Patient  # noqa: E402
from patients.wards import set_scope, store_ward  # noqa: E402

wards = [store_ward(f"Ward {number}") for number in range(WARDS)]
set_scope(User.objects.get(username=f"desk{NURSE}"), wards[:1])
with connection.cursor() as cursor:
    every = 5 if Patient.objects.count() == SMALL else WARDS
    number = f"CASE WHEN p.id % {every} = 0 THEN 0 ELSE p.id % {WARDS} END"
    its_ward = f"SELECT id FROM patients_ward WHERE name = 'Ward ' || {number}"
    cursor.execute(f"UPDATE patients_patient AS p SET ward_id = ({its_ward})")
    if connection.vendor == "postgresql":
        cursor.execute("VACUUM ANALYZE patients_patient, patients_ward")
