"""HTTP for machines."""

# Some released modules of this package have moved, and can be imported before the settings are.
import mas.moved  # noqa: F401
