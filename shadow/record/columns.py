"""A table whose columns are arrays, as the record keeps it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from shadow.common.arrays import Array


@dataclass(eq=False)
class Columns:
    """Each field that is an array is a column."""

    @property
    def arrays(self) -> dict[str, Array]:
        fields = ((name, getattr(self, name)) for name in self.__dataclass_fields__)
        return {name: values for name, values in fields if isinstance(values, np.ndarray)}

    def __len__(self) -> int:
        return len(next(iter(self.arrays.values())))

    def __getitem__(self, rows: Array | slice) -> Self:
        return replace(self, **{name: values[rows] for name, values in self.arrays.items()})
