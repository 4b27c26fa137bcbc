import pytest
from django.utils import timezone

from tests.factories import make_alert
from tracks import facts, timeline, workflow
from tracks.facts import describe, fact, own_words


def test_an_entry_stores_values_and_is_worded_when_it_is_shown(operator, monkeypatch):
    track = make_alert()
    workflow.respond(track.pk, by=operator)
    workflow.snooze(track.pk, by=operator, minutes=5)
    stored = track.events.order_by("id").last()
    assert stored.facts == [{"kind": "snoozed", "minutes": 5}]
    assert timeline.read(track)[-1].text == "Will check again in 5 min."
    monkeypatch.setitem(facts.SENTENCES, "snoozed", "In %(minutes)s Minuten.")
    assert timeline.read(track)[-1].text == "In 5 Minuten."


@pytest.mark.parametrize("typed", ["100%", "%(minutes)s", "{0}", "a\nb"])
def test_what_someone_typed_stays_as_it_is(typed):
    assert describe(fact("responded") + own_words(typed)) == f"Responded. {typed}"


def test_a_time_is_shown_in_the_installations_zone():
    heard = "2026-03-02T23:30:05+00:00"
    with timezone.override("Asia/Jakarta"):
        said = describe(fact("last_heard", seconds=60, time=heard, day=heard))
    assert said == "It should check in every 60 s, and was last heard at 06:30:05 on 3 March."
