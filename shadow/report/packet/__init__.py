"""What `shadow dispute` writes."""
