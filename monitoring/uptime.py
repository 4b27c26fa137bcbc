"""Whether MAS itself has been running. A device is not silent while nobody is listening."""

from datetime import timedelta

from django.utils import timezone

from monitoring.models import Pulse

WEB_PULSE = timedelta(seconds=1)
# The pulse of this is recorded while any node cannot keep up, and the web's is then left out.
OVERLOAD = "overload"
# A longer pause between two pulses is an outage.
LONGEST_PAUSE: dict[str, timedelta] = {
    Pulse.Part.WEB: timedelta(seconds=4),
    Pulse.Part.WORKER: timedelta(seconds=15),
}
# Past this the oldest are added together.
MOST_STRETCHES = 100


def record_pulse(part: str = Pulse.Part.WORKER) -> None:
    """Note that this part, or the listener with this key, runs and can write to the database."""
    now, longest_pause = timezone.now(), _longest_pause(part)
    pulse = Pulse.objects.filter(part=part)
    if pulse.filter(until__gte=now - longest_pause).update(until=now):
        return
    last, _ = Pulse.objects.get_or_create(part=part, defaults={"since": now, "until": now})
    if last.until < now - longest_pause:
        stretch = [(now - last.until).total_seconds(), (last.until - last.since).total_seconds()]
        earlier = [stretch, *last.earlier]
        if len(earlier) > MOST_STRETCHES:
            earlier[-2:] = [[sum(seconds) for seconds in zip(*earlier[-2:], strict=True)]]
        pulse.filter(until=last.until).update(since=now, until=now, earlier=earlier)


def worker_is_alive() -> bool:
    return is_alive(Pulse.Part.WORKER)


def is_alive(part: str) -> bool:
    recently = timezone.now() - _longest_pause(part)
    return Pulse.objects.filter(part=part, until__gte=recently).exists()


def is_serving() -> bool:
    """Whether a server is taking calls now, though it may be too busy to hear every device."""
    pulse, lately = listening(), timezone.now() - LONGEST_PAUSE[Pulse.Part.WORKER]
    return (pulse is not None and pulse.until > lately) or is_alive(OVERLOAD)


def _longest_pause(part: str) -> timedelta:
    return LONGEST_PAUSE.get(part, LONGEST_PAUSE[Pulse.Part.WORKER])


def listening() -> Pulse | None:
    """The stretches in which a device that spoke would have been heard.

    They are the web server's, because a worker may live through its outage.
    """
    return Pulse.objects.filter(part=Pulse.Part.WEB).first()
