"""What a file holds besides its tables. In a bill, none of it may be an amount."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from shadow.common.problems import Problem
from shadow.common.quoting import toml_value
from shadow.common.reservations import Concern, Reservation
from shadow.inputs.log import Log

IGNORE = "ignore"  # in shadow.toml, in place of the name of a table or a column
REPEAT = "repeat"  # the same, for a part of a bill whose dollars are in another part
ADAPT = "If it is input, run `shadow layout` on the file: it proposes the lines for shadow.toml."
NOT_WANTED = "It is ignored, as [files] in shadow.toml says."


@dataclass(frozen=True)
class PassedOver:
    """A file, a sheet or some rows that were not read."""

    cause: str
    remedy: str
    file: str
    line: int | None = None
    may_hold_amounts: bool = False  # or should have held some, as an empty download should
    name: str = field(default="", compare=False)  # what `[files]` calls it, where it is only part of `file`
    is_table: bool = False  # of figures, or should have been one
    is_empty: bool = False
    dollars: tuple[int, ...] = ()  # its amounts, if they can be told

    @property
    def as_notice(self) -> Problem:
        return Problem(self.cause, self.remedy, self.file, self.line, needs_layout=self.remedy == ADAPT)

    def tell(self, log: Log, is_preferred: bool) -> None:
        """Log this part of the data. A table is a reservation, since it could change a figure."""
        if not self.is_table:
            log.notice.add(self.as_notice)
        elif is_preferred:
            log.refuse.add(self.as_reservation(Concern.DATA_UNREAD).problem)
        else:
            log.reservations.append(self.as_reservation(Concern.DATA_UNREAD))

    def as_reservation(self, kind: Concern) -> Reservation:
        remedy = f"{self.remedy} {how_to_ignore(self.name or self.file)}".strip()
        dollars = sum(self.dollars) if self.dollars else None
        return Reservation(kind, replace(self.as_notice, remedy=remedy), dollars, "files")


def how_to_ignore(name: str) -> str:
    return f'If it is not needed, put this under [files] in shadow.toml: {toml_value(name)} = "{IGNORE}"'


def part_name(sheet: str, first_cell: str) -> str:
    """Part of a sheet goes by its first cell, which stays the same from month to month while its line does not."""
    return f"{sheet} [{first_cell[:60]}]"
