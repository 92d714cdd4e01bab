"""Small operations on sorted integer keys, which stand in for joins."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Ints = NDArray[np.integer[Any]]  # keys, indexes, amounts in millionths, origins and the numbers of gaps
Mask = NDArray[np.bool_]
Floats = NDArray[np.floating[Any]]  # only ever to steer a search

# An empty cell in an integer column. pandas would make the whole column float.
BLANK = np.iinfo(np.int64).min


def find(keys: Array, wanted: Array) -> tuple[Array, Array]:
    """Where each wanted key sits in sorted `keys`, and whether it is there at all."""
    if len(keys) == 0:
        return np.zeros(wanted.shape, np.intp), np.zeros(wanted.shape, bool)
    at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return at, keys[at] == wanted


def starts(keys: Array) -> Array:
    """The first index of each run of equal keys."""
    return np.flatnonzero(np.r_[True, keys[1:] != keys[:-1]][: len(keys)])


def distinct(keys: Array) -> Array:
    """Sorted distinct keys. Faster than `np.unique` on the nearly sorted keys that we have."""
    ordered = np.sort(keys, kind="stable")
    return ordered[starts(ordered)]


def groups(labels: Array) -> Iterator[tuple[int, Array]]:
    """Each distinct label with the indexes that carry it, in their own order."""
    if len(labels):
        order = np.argsort(labels, kind="stable")
        for members in np.split(order, starts(labels[order])[1:]):
            yield int(labels[members[0]]), members


def spread(first: Array, counts: Array) -> tuple[Array, Array]:
    """Expand ranges: for every member of every range, the range's index and the member."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, first[owner] + np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def joined(parts: Sequence[Array], dtype: Any = np.int64) -> Array:
    if len(parts) == 1:
        return parts[0]
    return np.concatenate(parts) if parts else np.zeros(0, dtype)


def magnitude(values: Any) -> int:
    if isinstance(values, int):
        return abs(values)
    return max(int(values.max()), -int(values.min())) if values.size else 0


def less(values: ArrayLike, others: ArrayLike) -> Ints:
    """As `np.setdiff1d`, whose hashing is many times slower than sorting keys that are nearly in order."""
    own = distinct(np.asarray(values, np.int64))
    return own[~find(distinct(np.asarray(others, np.int64)), own)[1]]


def in_both(values: Ints, others: Ints) -> Ints:
    own = distinct(values)
    return own[find(distinct(others), own)[1]]


def in_either(values: Ints, others: Ints) -> Ints:
    return distinct(np.concatenate([values, others]))
