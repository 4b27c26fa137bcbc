"""The ward page."""
