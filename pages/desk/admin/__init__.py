"""The admin for records whose rules span several packages. It calls those rules, like any page."""

from pages.desk.admin import alerts, devices, patients, staff, wards

__all__ = ["alerts", "devices", "patients", "staff", "wards"]
