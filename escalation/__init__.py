"""Who is told when nobody answers: steps, responders and their deliveries."""

# Some released modules of this package have moved, and can be imported before the settings are.
import mas.moved  # noqa: F401
