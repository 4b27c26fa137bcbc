from django.forms.models import model_to_dict

from database.lookup import Lookup
from tests.factories import make_alert
from tracks import workflow
from tracks.models import Track


def tracks():
    return Track.objects.select_related("patient", "owner", "dispatch__ambulance")


def everything(track):
    rows = [track, track.patient, track.owner, track.help, track.help and track.help.ambulance]
    return [row and (type(row), model_to_dict(row)) for row in rows]


def test_a_lookup_gives_what_the_orm_does_in_one_query(operator, django_assert_num_queries):
    waiting, answered = make_alert(), make_alert()
    workflow.respond(answered.pk, by=operator)
    by_id = Lookup(tracks, "tracks_track.id = %s")
    for pk in (answered.pk, waiting.pk):
        expected = everything(tracks().get(pk=pk))
        with django_assert_num_queries(1):
            assert everything(by_id(pk)) == expected
    assert by_id(0) is None
