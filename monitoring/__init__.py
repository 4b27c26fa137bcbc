"""What devices tell us between alerts: heartbeats, motion and self-checks."""

# Some released modules of this package have moved, and can be imported before the settings are.
import mas.moved  # noqa: F401
