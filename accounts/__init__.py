"""Staff: users, roles, tokens and the record of what they looked at."""
