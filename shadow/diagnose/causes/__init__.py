"""Causes that are not found by solving: conventions, the bill's own shape, rounding and the ISO's detail."""
