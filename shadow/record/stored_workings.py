"""The lines, inputs and formulas behind a stored run's findings."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from shadow.common.arrays import Array, groups
from shadow.common.origins import Origins
from shadow.record.migrations import read_record
from shadow.record.stored_formula import from_data
from shadow.rules.show.workings import Workings


class StoredWorkings:
    def __init__(self, folder: Path) -> None:
        self.index, arrays = read_record(folder, lambda group: group == "lines" or group.isdigit())
        self.run = self.index["run"]
        self._lines = arrays["lines"]
        self._rows_of_finding = dict(groups(self._lines["finding"]))
        self._batches = [Workings(*from_data(one), arrays[str(n)]) for n, one in enumerate(self.index["formulas"])]
        self.origins = Origins()
        self.origins.restore(self.index)

    def lines_of(self, id: str, *names: str) -> Iterator[Array]:
        rows = self._rows_of_finding.get(self.index["findings"][id]["number"], np.zeros(0, np.int64))
        return (self._lines[name][rows] for name in names)

    @cached_property
    def rows_of(self) -> dict[int, list[tuple[Workings, int]]]:
        """The stored rows that settle each line set."""
        found: dict[int, list[tuple[Workings, int]]] = {}
        for workings in self._batches:
            for row, tag in enumerate(workings.arrays["tag"].tolist()):
                found.setdefault(tag, []).append((workings, row))
        return found
