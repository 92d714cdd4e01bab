"""Load-serving entities."""
