"""Reading /api/events from a real server."""

import json
from itertools import islice

# Pulses keep a stream alive, so a test that waits for something else must stop by itself.
MOST_EVENTS = 30


class Feed:
    def __init__(self, server, token):
        self.reply = server.get("/api/events", token, stream=True)
        assert self.reply.status_code == 200
        self.events = self._read()
        assert next(self.events)[0] == "pulse"

    def next(self, topic):
        return next(data for name, data in islice(self.events, MOST_EVENTS) if name == topic)

    def wait_for_end(self):
        assert len(list(islice(self.events, MOST_EVENTS))) < MOST_EVENTS

    def _read(self):
        for line in self.reply.iter_lines(chunk_size=None, decode_unicode=True):
            field, _, value = line.partition(": ")
            if field == "event":
                topic = value
            elif field == "data":
                yield topic, json.loads(value)
