"""Numbers, arrays and messages, which know nothing of the market."""
