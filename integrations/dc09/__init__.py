"""Telecare hubs and alarm panels that speak SIA DC-09."""
