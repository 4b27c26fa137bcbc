"""Logging in with a hospital account, by OpenID Connect."""
