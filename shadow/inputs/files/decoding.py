"""Bytes as text, in the encodings that Excel and Notepad save."""

from __future__ import annotations

import logging


def decoded(content: bytes) -> str:
    from bs4 import UnicodeDammit

    logging.getLogger("bs4.dammit").setLevel(logging.ERROR)  # it warns even of an empty file
    return UnicodeDammit(content, user_encodings=["utf-8", "windows-1252"]).unicode_markup or ""
