from escalation.models import Step
from tracks import timeline


def make_step(receiver, after_seconds=0, **fields):
    return Step.objects.create(
        url=receiver.url, service="JSON", after_seconds=after_seconds, **fields
    )


def entries(track, kind):
    return [entry.text for entry in timeline.read(track) if entry.kind == kind]
