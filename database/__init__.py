"""Quick ways to the database, for the few paths on which the ORM is too slow."""
