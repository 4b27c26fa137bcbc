"""Whatever must happen once for a device happens under its lock, taken before any alert's."""

from database import sql
from patients.models import Device


def lock_device(device_id: int) -> Device:
    """The device as it is now. Call it in a transaction."""
    device = sql.find_with(Device, "patient", "own.id = %s", [device_id], lock=True)
    if device is None:
        raise Device.DoesNotExist
    return device
