"""Django's PostgreSQL backend, made to follow the primary and never to wait without end."""
