"""Policy: which differences are accepted, whether the bill ties, and the exit code."""
