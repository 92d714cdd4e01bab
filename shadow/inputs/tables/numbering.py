"""Number entities and locations, so that everything later joins on integers."""

from __future__ import annotations

import difflib
import json
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from shadow.inputs.log import quoted
from shadow.inputs.recognise.spellings import squeezed
from shadow.model.arrays import Array
from shadow.nyiso.market import REFERENCE_BUS, ZONES


class Numbering:
    def __init__(self, names: Iterable[str]) -> None:
        self.names = list(names)
        self.number = {name: n for n, name in enumerate(self.names)}

    def of(self, column: pd.Categorical | pd.Series) -> Array:
        """Each row's number, or -1 for a blank."""
        values = column.array if isinstance(column, pd.Series) else column
        return np.array([self.number.get(name, -1) for name in values.categories] + [-1], np.int64)[values.codes]


def is_ptid(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) <= 9


class Directory:
    """Which PTID a name stands for: by `[locations]`, then by the price files, then by the zones' usual names."""

    def __init__(self, stated: Mapping[str, str]) -> None:
        self._stated = {squeezed(name): ptid for name, ptid in stated.items()}
        self._zones = {squeezed(name): str(ptid) for name, ptid in ZONES.items()}
        self._seen: dict[str, set[str]] = {}
        self._spelling: dict[str, str] = {}
        self._name_of = {str(ptid): name for name, ptid in ZONES.items()} | {REFERENCE_BUS: "reference bus"}

    def learn(self, name: str, ptid: str) -> None:
        """`ptid` is blank for a price file that gives names alone."""
        self._seen.setdefault(squeezed(name), set()).update([ptid] if ptid else [])
        self._spelling[squeezed(name)] = name
        if ptid and name:
            self._name_of[ptid] = name

    def alias(self, text: str) -> str:
        return self._stated.get(squeezed(text), text)

    def options(self, text: str) -> set[str]:
        """What a location can be. A name that only name-only files have stands for itself."""
        text = self.alias(text)
        key = squeezed(text)
        if is_ptid(text):
            return {str(int(text))}
        if self._seen.get(key):
            return self._seen[key]
        return {self._zones[key]} if key in self._zones else {self._spelling[key]} if key in self._seen else set()

    def resolve(self, text: str) -> str:
        options = self.options(text)
        return min(options) if len(options) == 1 else ""

    def name(self, ptid: str) -> str:
        return self._name_of.get(ptid, "")

    def why_not(self, text: str) -> tuple[str, str]:
        options = sorted(self.options(text))
        line = f"Give its PTID, or add this under [locations] in shadow.toml: {json.dumps(text)} = "
        if options:
            return f"The price files give {quoted(text)} the PTIDs {' and '.join(options)}.", line + options[0]
        names = {squeezed(name): name for name in ZONES} | self._spelling
        close = [names[key] for key in difflib.get_close_matches(squeezed(text), names, 1, 0.6)]
        hint = f" The nearest name is {quoted(close[0])}." if close else ""
        guess = self.resolve(close[0]) if close else ""
        return f"No price file has a location called {quoted(text)}.{hint}", line + (
            guess if is_ptid(guess) else "<PTID>"
        )
