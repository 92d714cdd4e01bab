"""Shadow settlement for the New York electricity market.

The names in `__all__` are the whole Python API. Every submodule is private.
"""

from shadow.api import InputError, reconcile, settle
from shadow.common.version import VERSION as __version__

__all__ = ["InputError", "__version__", "reconcile", "settle"]
