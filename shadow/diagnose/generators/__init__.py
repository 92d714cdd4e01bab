"""Each proposes edits from a pattern of differences. They know kinds of source, and no table."""
