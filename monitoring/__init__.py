"""What devices tell us between alerts: heartbeats, motion and self-checks."""
