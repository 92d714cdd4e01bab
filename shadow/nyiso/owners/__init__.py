"""Transmission owners."""
