"""What an edit is, how any one is tried, and how all are ranked."""
