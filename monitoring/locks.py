"""Whatever must happen once for a device happens under its lock, taken before any alert's."""

from patients.models import Device


def lock_device(device_id: int) -> Device:
    """The device as it is now. Call it in a transaction."""
    locked = Device.objects.select_for_update(no_key=True, of=["self"])
    return locked.select_related("patient").get(pk=device_id)
