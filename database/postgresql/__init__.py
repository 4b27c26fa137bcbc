"""The `ENGINE` for PostgreSQL. Django looks for its `base.py`."""
