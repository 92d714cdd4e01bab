"""Private. File shapes, time stamps, provenance and quality checks. `inbox.Inbox` is the one entrance."""
