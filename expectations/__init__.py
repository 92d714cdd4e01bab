"""Great Expectations suites, one per input table. Private: reached only through importlib.resources."""
