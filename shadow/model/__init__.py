"""What every room shares: exact numbers, the calendar, declarations, facts and settings."""
