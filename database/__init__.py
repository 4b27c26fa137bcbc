"""How MAS uses its database: limits on every wait, and plain SQL where the ORM is too slow."""
