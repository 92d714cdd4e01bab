"""From bytes to rows of text, each with its line number."""
