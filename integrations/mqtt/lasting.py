"""Which devices are in a lasting alarm. Memory answers during an outage, and the database after."""

from accounts.tokens import digest
from integrations.mqtt.models import LastingAlarm

MOST = 10_000


class LastingAlarms:
    def __init__(self) -> None:
        self._known: dict[str, tuple[str, str]] = {}
        self._unsaved: set[str] = set()

    def get(self, topic: str) -> tuple[str, str] | None:
        """Its state, and the digest of the rest of its last report."""
        return self._known.get(digest(topic))

    def note(self, topic: str, alarm: tuple[str, str] | None) -> None:
        key = digest(topic)
        if self._known.get(key) == alarm:
            return
        if alarm is None:
            del self._known[key]
        elif key in self._known or len(self._known) < MOST:
            self._known[key] = alarm
        else:
            return
        self._unsaved.add(key)

    def save(self) -> None:
        for key in list(self._unsaved):
            if alarm := self._known.get(key):
                fields = {"state": alarm[0], "others": alarm[1]}
                LastingAlarm.objects.update_or_create(topic_digest=key, defaults=fields)
            else:
                LastingAlarm.objects.filter(topic_digest=key).delete()
            self._unsaved.remove(key)

    def load(self) -> None:
        """Another node may have been connected meanwhile."""
        self.save()
        rows = LastingAlarm.objects.values_list("topic_digest", "state", "others")
        self._known = {key: (state, others) for key, state, others in rows}
