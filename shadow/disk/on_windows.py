"""What Windows does otherwise."""

from __future__ import annotations

import os
import stat
import sys
from pathlib import Path

from tenacity import retry, retry_if_exception_type, stop_after_delay, wait_exponential


@retry(
    retry=retry_if_exception_type(PermissionError),
    wait=wait_exponential(0.02, 0.4),
    stop=stop_after_delay(2),
    reraise=True,
)
def rename(source: Path, target: Path) -> None:
    """Rename with a few retries, because a virus scanner may hold a new file for a moment."""
    os.replace(source, target)


def has_hidden_attribute(path: Path) -> bool:
    return bool(getattr(path.lstat(), "st_file_attributes", 0) & stat.FILE_ATTRIBUTE_HIDDEN)


def hide(path: Path) -> None:
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetFileAttributesW(str(path), stat.FILE_ATTRIBUTE_HIDDEN)
