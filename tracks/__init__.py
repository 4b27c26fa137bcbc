"""Alerts: intake, the workflow, dispatches, the timeline and the feed of changes."""
