"""The Sensor Logger app."""
