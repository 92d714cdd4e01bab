"""Jinja2 templates. Private: reached only through importlib.resources."""
