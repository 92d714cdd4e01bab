"""Private. The formulas, and the machinery that settles, traces and prints them."""
