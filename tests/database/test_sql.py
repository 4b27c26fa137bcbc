from datetime import date

from patients.devices import find_device
from patients.models import Device
from tests.factories import client_for, make_device, make_patient


def values_of(row):
    fields = [field.attname for field in row._meta.concrete_fields] if row else []
    return {name: (getattr(row, name), type(getattr(row, name))) for name in fields}


def test_plain_sql_finds_a_device_just_as_the_orm_does(gateway, django_assert_num_queries):
    device = make_device(make_patient(date_of_birth=date(1941, 3, 4), ward="East"))
    client_for(device).post("/api/heartbeat", {"lat": 1, "lon": 2, "battery": 50, "time": 1.7e9})
    for each in (device, gateway):
        expected = Device.objects.select_related("patient").get(pk=each.pk)
        found = find_device(each.token)
        # What was read needs no further query.
        with django_assert_num_queries(0):
            assert values_of(found) == values_of(expected)
            if found.patient:
                assert (found.patient.is_on_ward, found.patient.survivor.is_archived) == (
                    True,
                    False,
                )
        assert values_of(found.patient) == values_of(expected.patient)
