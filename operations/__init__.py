"""For those who run MAS: health, metrics, backups, retention and erasure."""
