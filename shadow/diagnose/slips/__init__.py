"""Slips in the user's own books: each is a correction, tried through the real rules on a copy of the facts."""
