"""Finds, reads and checks `shadow.toml`."""
