"""One alert, and everything that staff can do about it."""
