"""Why lines differ. A cause is an edit to the user's books: `search.py` finds those that give the bill."""
