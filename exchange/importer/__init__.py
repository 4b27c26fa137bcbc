"""Imports patients: `job` reads a file, `plan` works out the changes, `writer` saves them."""
