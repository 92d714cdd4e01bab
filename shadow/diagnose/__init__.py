"""Why lines differ. `search.py` has the order in which causes are decided."""
