"""From rows of text to blocks, each under the header of a named table."""
