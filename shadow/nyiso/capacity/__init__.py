"""Installed capacity, bought and sold by the month."""
