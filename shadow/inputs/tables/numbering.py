"""Number entities and locations, so that everything later joins on integers."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from shadow.common.arrays import Array
from shadow.common.quoting import toml_value
from shadow.inputs.log import quoted
from shadow.inputs.recognise.spellings import squeezed
from shadow.market.constants import REFERENCE_BUS, ZONE_LETTERS, ZONES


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
    """Which PTID a name stands for: by `[locations]`, then by the price files, then by the zones' usual names.

    Two buses may differ by an underscore, so an exact name always wins over one that is only spelt alike.
    """

    def __init__(self, stated: Mapping[str, str]) -> None:
        self._stated = stated
        self._stated_loosely = {squeezed(name): ptid for name, ptid in stated.items()}
        self._zones = {squeezed(name): str(ptid) for name, ptid in ZONES.items()}
        for letter, ptid in ZONE_LETTERS.items():
            self._zones |= {squeezed(word + letter): str(ptid) for word in ("", "Zone ", "Load Zone ")}
        self._seen: dict[str, dict[str, set[str]]] = {}  # by squeezed name: each spelling's PTIDs
        self._name_of = {str(ptid): name for name, ptid in ZONES.items()} | {REFERENCE_BUS: "reference bus"}

    def learn(self, name: str, ptid: str) -> None:
        """`ptid` is blank for a price file that gives names alone."""
        self._seen.setdefault(squeezed(name), {}).setdefault(name, set()).update([ptid] if ptid else [])
        if ptid and name:
            self._name_of[ptid] = name

    def alias(self, text: str) -> str:
        if text in self._stated:
            return self._stated[text]
        spellings = self._seen.get(squeezed(text), {})
        is_another_bus = text in spellings and not self._stated.keys().isdisjoint(spellings)
        return text if is_another_bus else self._stated_loosely.get(squeezed(text), text)

    def options(self, text: str) -> set[str]:
        """What a location can be. A name that only name-only files have stands for itself."""
        text = self.alias(text)
        if is_ptid(text):
            return {str(int(text))}
        key = squeezed(text)
        spellings = self._seen.get(key, {})
        if spellings.get(text):
            return spellings[text]
        nameless = {name for name, ptids in spellings.items() if not ptids}
        if key in self._zones and not any(spellings.values()):
            return {self._zones[key]}
        if text in nameless and len(nameless) > 1:
            return {text}
        return {ptid for ptids in spellings.values() for ptid in ptids} or nameless

    def resolve(self, text: str) -> str:
        options = self.options(text)
        return min(options) if len(options) == 1 else ""

    def loose_match(self, text: str) -> str:
        """The price files' spelling of a name that they do not have exactly."""
        name = self.alias(text)
        spellings = self._seen.get(squeezed(name), {})
        return (
            min(spellings) if spellings and name not in spellings and self.resolve(text) and not is_ptid(name) else ""
        )

    def name(self, ptid: str) -> str:
        return self._name_of.get(ptid, "")

    def why_not(self, text: str) -> tuple[str, str]:
        """It never fills the PTID in: a name that is nearly right is often another bus."""
        remedy = (
            "Use its NYISO name or number (PTID), such as N.Y.C. or 61761. "
            f"Or add this under [locations] in shadow.toml: {toml_value(text)} = <PTID>"
        )
        if options := sorted(self.options(text)):
            return f"The price files give {quoted(text)} the PTIDs {' and '.join(options)}.", remedy
        names = {squeezed(name): name for name in ZONES} | {key: min(some) for key, some in self._seen.items()}
        hint = ""
        for key in difflib.get_close_matches(squeezed(text), names, 1, 0.6):
            ptid = self.resolve(names[key])
            hint = f" The nearest name is {quoted(names[key])}{f' ({ptid})' if is_ptid(ptid) else ''}."
        return f"No price file has a location called {quoted(text)}.{hint}", remedy
