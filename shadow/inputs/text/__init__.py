"""What one piece of text means: a number, a time stamp, or something that may be an amount."""
