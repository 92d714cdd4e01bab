"""Private. Determinants, the market calendar, exact numbers and settings."""
