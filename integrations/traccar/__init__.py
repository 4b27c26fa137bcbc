"""Traccar's phone app, and the trackers and pendants that a Traccar server forwards."""
