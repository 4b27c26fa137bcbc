"""The open alerts, live: on the desk and on the wall."""
