"""Wearables that were built to write to ThingSpeak."""
