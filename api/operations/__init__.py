"""For those who run MAS: health, metrics and escalation steps."""
