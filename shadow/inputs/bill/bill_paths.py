"""Which of the paths that were passed as data belong to the bill. A shell makes `bills/*.csv` several arguments."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path


@dataclass(frozen=True, eq=False)
class Argument:
    """A path that was passed as data, and what was found in it."""

    path: Path | None  # none for a DataFrame
    has_bill_lines: bool
    has_data: bool  # a table, prices or settings


def continue_the_bill(bill: Path, arguments: Sequence[Argument]) -> list[Argument]:
    """Those just after the bill that hold no data, and hold bill lines or look as if one wildcard gave both."""
    return list(takewhile(lambda a: not a.has_data and (a.has_bill_lines or _alike(bill, a.path)), arguments))


def is_astray(bill: Path | None, argument: Argument) -> bool:
    """Whether a later argument may be part of the bill. It may as well be an older bill, so it is never joined."""
    is_sibling_file = bill is not None and bill.is_file() and _alike(bill, argument.path)
    return not argument.has_data and (argument.has_bill_lines or is_sibling_file)


def _alike(bill: Path, other: Path | None) -> bool:
    if other is None or bill.resolve().parent != other.resolve().parent or bill.is_dir() != other.is_dir():
        return False
    # Folders side by side in the working folder are more often the bill and the data than two parts of a bill.
    return bill.parent != Path() if bill.is_dir() else bill.suffix.lower() == other.suffix.lower()
