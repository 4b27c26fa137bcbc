"""What a device tells MAS between alerts: heartbeats, motion and answers to self-checks."""
