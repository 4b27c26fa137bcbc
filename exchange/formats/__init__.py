"""Readers of patient files, one for each format. Nothing here touches the database."""
