"""What `shadow reconcile` writes."""
