"""CSV that a spreadsheet opens safely: users' text stays text, and negative amounts stay numbers."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shadow.common.amounts import DECIMALS, PLACES
from shadow.common.arrays import Array
from shadow.common.units import DOLLARS, MWH
from shadow.compare.lines import decimals

_BATCH = 1_000_000


def cell(text: str) -> str:
    """A leading apostrophe stops a formula. Shadow's own reader takes it off again."""
    text = "'" + text if text.lstrip()[:1] in ("=", "+", "-", "@") or text[:1] in ("\t", "\r") else text
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def texts(choices: Sequence[str], which: Array) -> pa.Array:
    return pa.array([cell(choice) for choice in choices], pa.string()).take(pa.array(which))


def amounts(values: Array, is_mwh: Array) -> pa.Array:
    """Cents, or four decimals of a MWh. Further places appear only if a bill had them."""

    def with_places(some: Array, places: int) -> pa.Array:
        places = PLACES if (some % 10 ** (PLACES - places)).any() else places
        return pc.cast(decimals(some // 10 ** (PLACES - places), places=places), pa.string())

    order = np.r_[np.flatnonzero(~is_mwh), np.flatnonzero(is_mwh)]
    both = pa.concat_arrays(
        [with_places(values[~is_mwh], DECIMALS[DOLLARS]), with_places(values[is_mwh], DECIMALS[MWH])]
    )
    back = np.empty(len(order), np.int64)
    back[order] = np.arange(len(order))
    return both.take(pa.array(back))


def table(columns: Mapping[str, pa.Array]) -> bytes:
    parts = [",".join(columns).encode() + b"\n"]
    for start in range(0, len(next(iter(columns.values()))), _BATCH):
        cells = [pc.cast(column[start : start + _BATCH], pa.string()).fill_null("") for column in columns.values()]
        rows = pc.binary_join_element_wise(*cells, ",")
        parts += [
            pc.binary_join(pa.ListArray.from_arrays([0, len(rows)], rows), "\n")[0].as_buffer().to_pybytes(),
            b"\n",
        ]
    return _for_excel(b"".join(parts))


def rows(header: Sequence[str], body: Iterable[Sequence[str]], numeric: Sequence[str] = ()) -> bytes:
    plain = [name in numeric and header.index(name) == at for at, name in enumerate(header)]
    lines = (",".join(text if number else cell(text) for text, number in zip(row, plain, strict=True)) for row in body)
    return _for_excel("\n".join([",".join(map(cell, header)), *lines, ""]).encode())


def _for_excel(content: bytes) -> bytes:
    """Without a byte-order mark, Excel garbles what is not ASCII."""
    return content if content.isascii() else b"\xef\xbb\xbf" + content
