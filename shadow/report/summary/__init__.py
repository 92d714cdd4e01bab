"""What `shadow summary` writes."""
