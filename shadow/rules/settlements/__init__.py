"""One settlement per file. Every module here is found and loaded by itself."""
