"""A bill's dollars, each once, with no expected bill to go by."""
