"""The language of `[[charges]]`, and its compiler."""
