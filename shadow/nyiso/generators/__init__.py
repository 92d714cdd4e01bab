"""Generators and storage."""
