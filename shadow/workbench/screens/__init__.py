"""One module for each screen, with its page and its actions."""
