"""Backups that any database MAS runs on can write and read. See docs/administrators/backups.md."""
