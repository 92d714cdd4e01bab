"""Bytes as text, in the encodings that Excel and Notepad save."""

from __future__ import annotations


def decoded(content: bytes) -> str:
    from bs4 import UnicodeDammit

    return UnicodeDammit(content, user_encodings=["utf-8", "windows-1252"]).unicode_markup or ""
