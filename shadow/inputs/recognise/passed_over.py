"""What a file holds besides its tables. In a bill, none of it may be an amount."""

from __future__ import annotations

from dataclasses import dataclass, field

from shadow.model.problems import Problem
from shadow.model.quoting import toml_value

IGNORE = "ignore"  # in shadow.toml, in place of the name of a table or a column


@dataclass(frozen=True)
class PassedOver:
    """A file, a sheet or some rows that were not read."""

    cause: str
    remedy: str
    file: str
    line: int | None = None
    may_hold_amounts: bool = False  # or should have held some, as an empty download should
    name: str = field(default="", compare=False)  # what `[files]` calls it, where it is only part of `file`

    @property
    def as_notice(self) -> Problem:
        return Problem(self.cause, self.remedy, self.file, self.line)

    @property
    def as_unread(self) -> Problem:
        return Problem(
            self.cause, f"{self.remedy} {how_to_ignore(self.name or self.file)}".strip(), self.file, self.line
        )


def how_to_ignore(name: str) -> str:
    return f'If it is not needed, put this under [files] in shadow.toml: {toml_value(name)} = "{IGNORE}"'


def part_name(sheet: str, first_cell: str) -> str:
    """Part of a sheet goes by its first cell, which stays the same from month to month while its line does not."""
    return f"{sheet} [{first_cell[:60]}]"
