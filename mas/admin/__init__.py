"""The admin for records whose rules span several packages. It calls those rules, like any page."""

from mas.admin import alerts, devices, patients

__all__ = ["alerts", "devices", "patients"]
