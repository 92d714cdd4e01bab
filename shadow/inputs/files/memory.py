"""Reading frees gigabytes that the allocators would otherwise keep for themselves."""

from __future__ import annotations

import ctypes
import sys

import pyarrow as pa


def give_back() -> None:
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "malloc_trim"):
        libc.malloc_trim(0)
