"""A copy of each Great Expectations suite, which `make docs` writes from the declarations."""
