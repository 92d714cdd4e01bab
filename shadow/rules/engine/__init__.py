"""Checks the rules, chooses each position's formula, and settles a period."""
