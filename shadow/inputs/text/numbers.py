"""Numbers as people write them, read exactly: `$1,234.50`, `(12.00)`, `1.234,5`."""

from __future__ import annotations

import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shadow.common.amounts import ONE, PLACES
from shadow.common.arrays import BLANK, Array
from shadow.inputs.files.chunks import raw

_NOISE = r"[\s$\x{00a0}\x{202f}\x{2009}]"
_PLAIN = re.compile(r"[-+]?(\d{1,40}\.?\d{0,60}|\.\d{1,60})([eE][-+]?\d{1,2})?", re.ASCII)
LARGEST = 10**12


def _sure_decimal(mark: str, group: str) -> str:
    """A number in which `mark` cannot be separating thousands."""
    mark, group = re.escape(mark), re.escape(group)
    tails = rf"\d*{mark}(\d{{1,2}}|\d{{4,}})|(0?|\d{{4,}}){mark}\d{{3}}|\d{{1,3}}({group}\d{{3}})+{mark}\d+"
    return rf"^[-+(\x{{2212}}]?({tails}|\d{{1,3}}({group}\d{{3}}){{2,}})([eE][-+]?\d+)?[)-]?$"


def has_comma(column: pa.Array) -> bool:
    offsets, data = raw(column)
    return bool((data[offsets[0] : offsets[-1]] == 44).any())


def mark_evidence(columns: Iterable[pa.Array]) -> tuple[Array, Array, Array]:
    """Rows with a sure decimal point, with a sure decimal comma, and with a number such as 1,234."""
    patterns = (_sure_decimal(".", ","), _sure_decimal(",", "."), r"^[-+(\x{2212}]?[1-9]\d{0,2},\d{3}[)-]?$")
    tidy = [pc.replace_substring_regex(column, _NOISE, "") for column in columns]
    point, comma, either = (
        np.logical_or.reduce([pc.match_substring_regex(c, pattern).to_numpy(zero_copy_only=False) for c in tidy])
        for pattern in patterns
    )
    return point, comma, either


def plain_text(column: pa.Array, mark: str, dash_is_zero: bool = False) -> pa.Array:
    """Strip what dresses a number. What is not a number is left for the caller to refuse."""
    group = r"[,'’]" if mark == "." else r"[.'’]"
    column = pc.replace_substring_regex(column, r"^\s*\$\s*[-–—]\s*$" + (r"|^\s*[-–—]\s*$" * dash_is_zero), "0")
    # A space inside a number must stand between thousands, or two numbers have run together.
    torn = pc.match_substring_regex(column, rf"\d{_NOISE}+(\d{{1,2}}(\D|$)|\d{{4}})|^[\s$]*\$[\s$]*$")
    column = pc.if_else(torn, column, pc.replace_substring_regex(column, _NOISE + "|^'", ""))
    column = pc.replace_substring_regex(column, "^[−–]", "-")
    column = pc.replace_substring_regex(column, r"^\(([\d.,'’]+)\)$|^([\d.,'’]+)-$", r"-\1\2")
    grouped = pc.match_substring_regex(column, rf"^[-+]?[1-9]\d{{0,2}}({group}\d{{3}})+({re.escape(mark)}\d*)?$")
    column = pc.if_else(grouped, pc.replace_substring_regex(column, group, ""), column)
    return column if mark == "." else pc.replace_substring(pc.replace_substring(column, ".", "?"), ",", ".")


def exact(text: str) -> Fraction | None:
    value = Fraction(Decimal(text)) if _PLAIN.fullmatch(text) else None
    return value if value is not None and abs(value) < LARGEST else None


def _in_millionths(value: Fraction) -> int:
    """Half away from zero."""
    size = int(abs(value) * ONE + Fraction(1, 2))
    return -size if value < 0 else size


def millionths(column: pa.Array, mark: str = ".", dash_is_zero: bool = False) -> tuple[Array, Array]:
    """Each number in millionths, BLANK for an empty cell, and the rows that hold no number (they read as 0)."""
    none = np.zeros(0, np.intp)
    if mark == "." and (values := _cast(column)) is not None:
        return values, none
    column = plain_text(column, mark, dash_is_zero)
    simple = pc.match_substring_regex(column, r"^(-?\d{1,10}(\.\d{1,6})?)?$")
    values = _cast(pc.if_else(simple, column, ""))
    assert values is not None
    rest = np.flatnonzero(~simple.to_numpy(zero_copy_only=False))
    encoded = column.take(pa.array(rest)).dictionary_encode()
    numbers = [exact(text) for text in encoded.dictionary.to_pylist()]
    scaled = [0 if n is None else _in_millionths(n) for n in numbers]
    which = encoded.indices.to_numpy()
    values[rest] = np.array(scaled, np.int64)[which]
    return values, rest[np.array([n is None for n in numbers], bool)[which]]


def _cast(column: pa.Array) -> Array | None:
    offsets, data = raw(column)
    lengths = np.diff(offsets)
    if not lengths.any():
        return np.full(len(column), BLANK)
    # Arrow wraps a decimal of over 18 digits without a word. Six of them are the places, and an exponent can add more.
    if lengths.max() > 18 or data[offsets[0] : offsets[-1]].max() > ord("9"):
        return None
    if lengths.max() > 12 and pc.any(pc.match_substring_regex(column.filter(lengths > 12), r"^[-+]?\d{13}")).as_py():
        return None
    filled = lengths > 0
    valid = None if filled.all() else pa.py_buffer(np.packbits(filled, bitorder="little"))
    text = pa.Array.from_buffers(pa.string(), len(column), [valid, pa.py_buffer(offsets), column.buffers()[2]])
    try:
        decimals = pc.cast(text, pa.decimal64(18, PLACES))
    except pa.ArrowInvalid:
        return None
    return np.where(filled, np.frombuffer(decimals.buffers()[1], np.int64, len(column)), BLANK)


def to_places(values: Array, places: int) -> Array:
    """Millionths as whole units of a coarser place, half away from zero. BLANK stays."""
    step = 10 ** (PLACES - places)
    return np.where(values == BLANK, BLANK, np.sign(values) * ((np.abs(values) + step // 2) // step))
