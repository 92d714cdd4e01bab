"""Bring a result folder of an earlier release up to the record of today, one format at a time."""
