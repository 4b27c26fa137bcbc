"""Changing a device's settings, and what its open alerts learn from that."""

from collections.abc import Mapping

from django.db import transaction

from accounts import access_log
from accounts.models import User
from patients.clashes import claim_identifier
from patients.models import Device
from tracks import timeline
from tracks.facts import fact
from tracks.models import Track
from tracks.patient_changes import follow_patient
from tracks.terms import EventKind, Site


@transaction.atomic
def change_device(device: Device, changes: Mapping[str, object], *, by: User) -> Device:
    """Raises `IdentifierTaken`."""
    for name, value in changes.items():
        setattr(device, name, value)
    if changes.keys() & {"identifier", "identifier_type"}:
        claim_identifier(device)
    # Only these: the device may have been heard from, or revoked, since it was read.
    device.save(update_fields=list(changes))
    if changes.get("at_home") is not None:
        _place_alerts_of(device, by)
    access_log.record(by, access_log.Action.CHANGED, [device.patient_id], "device")
    return device


def _place_alerts_of(hub: Device, by: User) -> None:
    """An alert that showed both places keeps one, unless something else has called on it too."""
    theirs = Track.objects.open().filter(patient=hub.patient_id)
    for track in theirs.locked().filter(device=hub, site=Site.HUB):
        if track.messages.exclude(device=hub).exists():
            continue
        if hub.at_home:
            if track.is_emergency and theirs.emergencies().filter(is_apart=True).exists():
                # The home has its alert already, and cannot have two.
                continue
            track.site, track.raised_on = Site.HOME, None
            track.forget_fix()
        else:
            track.site = Site.PATIENT
        follow_patient(track)
        timeline.save_change(track)
        said = fact("hub_at_home" if hub.at_home else "hub_with_patient")
        timeline.write(track, EventKind.PLACED, said, by=by)
