"""Private. Why lines differ: one kind of explanation per file, each tested through the real rules."""
