"""The change of shift: what the next one must know, and handing alerts over."""
