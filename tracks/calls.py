"""A call for help as a door has read it. Reading takes no database, so it can be kept for later."""

import secrets
from dataclasses import dataclass, field, replace

from patients.devices import find_tracker
from patients.models import Device
from tracks import intake


@dataclass(frozen=True)
class HelpCall:
    signal: intake.Signal
    patient_id: str = ""
    record_number: str = ""
    """These two are whom it named, as sent."""
    tracker: str | None = None
    """The `identifier` of the device that a gateway forwards it from."""
    check_id: int | None = None
    """The self-check that it ends. `monitoring.checks` raises such a call's alert."""
    call_id: str = field(default_factory=lambda: secrets.token_hex(16))

    @property
    def identified_signal(self) -> intake.Signal:
        return replace(self.signal, call_id=self.call_id)


def take(call: HelpCall, sender: Device) -> intake.Receipt:
    signal = call.identified_signal
    if call.tracker is None:
        return intake.receive(
            signal, sender, patient_id=call.patient_id, record_number=call.record_number
        )
    if tracker := find_tracker(call.tracker):
        return intake.receive(signal, tracker)
    # Not through `receive`, which would take a short identifier for a patient's id.
    return intake.raise_alert(signal, patient=None, device=sender, sent_as=call.tracker)
