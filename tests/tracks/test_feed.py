from tracks.feed.watcher import FeedReader
from tracks.models import Change


def test_a_change_that_commits_after_a_later_one_is_still_read_once(db):
    def commit(*ids):
        Change.objects.bulk_create(Change(pk=pk, topic="alert", data=str(pk)) for pk in ids)

    def read():
        return [int(data) for _, data in position.read_on()]

    commit(1, 3)
    position = FeedReader()
    commit(6)
    assert read() == [6]
    commit(2, 5, 7)
    assert (read(), read()) == ([2, 5, 7], [])
