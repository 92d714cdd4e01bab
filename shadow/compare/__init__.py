"""Private. The bill against the expected bill: lines, tolerance and footing."""
