"""The Great Expectations suites of the tables, and the gate that runs them."""
