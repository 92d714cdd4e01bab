"""Finds an edit's free number: the one at which the real rules give the billed lines."""
