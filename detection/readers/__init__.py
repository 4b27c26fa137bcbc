"""Readers of recordings. `exports.read` takes a file of any kind."""
