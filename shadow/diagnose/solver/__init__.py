"""Finds the value of one determinant at which the real rules give the billed lines. It knows no table."""
