"""What makes up one bill, and which of the files that were passed as data belong to it after all."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from shadow.common.arrays import Ints
from shadow.common.reservations import Reservation
from shadow.inputs.bill.bill_file import BillRows
from shadow.inputs.bill.bill_paths import Argument, continue_the_bill, is_astray
from shadow.inputs.bill.left_out import LeftOutRows
from shadow.inputs.contents import Contents
from shadow.inputs.files.containers import DATA, File
from shadow.model.bill import StatedTotal


@dataclass
class BillParts:
    rows: list[BillRows] = field(default_factory=list)
    reservations: list[Reservation] = field(default_factory=list)
    left_out: list[LeftOutRows] = field(default_factory=list)
    odd_totals: list[StatedTotal] = field(default_factory=list)
    estimated: list[Ints] = field(default_factory=list)


def files_that_continue(bills: Mapping[str, Any], contents: list[Contents]) -> list[File]:
    """The rest of a wildcard that the shell expanded after the one bill."""
    bill = _last_path(bills)
    if len(bills) != 1 or bill is None:
        return []
    arguments = _data_arguments(contents)
    return [file for argument in continue_the_bill(bill, list(arguments)) for file in arguments[argument]]


def files_astray(bills: Mapping[str, Any], contents: list[Contents]) -> set[int]:
    """The `id` of each file that may be a part of the bill, and was not read as one."""
    if not bills:
        return set()
    arguments = _data_arguments(contents)
    return {
        id(file) for argument, files in arguments.items() if is_astray(_last_path(bills), argument) for file in files
    }


def _last_path(bills: Mapping[str, Any]) -> Path | None:
    source = next(reversed(list(bills.values())), None)
    return Path(source) if isinstance(source, str | PathLike) else None


def _data_arguments(contents: list[Contents]) -> dict[Argument, list[File]]:
    grouped: dict[object, list[Contents]] = {}
    for some in contents:
        if some.file.given.role == DATA:
            grouped.setdefault(some.file.given.argument or id(some), []).append(some)
    found = {}
    for group in grouped.values():
        has_bill_lines = any(some.unused_bills for some in group)
        argument = Argument(group[0].file.given.argument, has_bill_lines, any(some.has_data for some in group))
        found[argument] = [some.file for some in group]
    return found
