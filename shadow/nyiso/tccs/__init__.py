"""Transmission congestion contracts."""
