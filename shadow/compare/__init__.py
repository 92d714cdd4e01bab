"""The bill beside the expected bill: lines, tolerance and footing. It knows no kind of position."""
