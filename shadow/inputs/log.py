"""Collects every problem and notice of a reading, so that the user sees them all at once."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np

from shadow.common.arrays import Array
from shadow.common.origins import Origins
from shadow.common.problems import InputError, Problem, counted, first_few
from shadow.common.reservations import Concern, Reservation

_LINES_SHOWN = 5


def quoted(value: object) -> str:
    """A user's text, short and without control characters."""
    text = "".join(c if c.isprintable() else "?" for c in str(value)[:61])
    return f"'{text[:57]}...'" if len(text) > 60 else f"'{text}'"


@dataclass
class _Rows:
    """Rows with one kind of problem, perhaps in many files."""

    count: int = 0
    by_file: dict[str, tuple[list[int], str, str]] = field(default_factory=dict)

    def problem(self) -> Problem:
        file = min(self.by_file)
        lines, cause, remedy = self.by_file[file]
        if self.count > 1:
            others = sorted(self.by_file)[1:]
            where = f"line{'s' if len(lines) > 1 else ''} {', '.join(map(str, lines))}"
            more = " and more" if self.count > len(lines) and not others else ""
            elsewhere = f"; also in {first_few(others, most=2)}" if others else ""
            cause = f"{cause} ({counted(self.count, 'row')}: {where}{more}{elsewhere}.)"
        return Problem(cause, remedy, file, lines[0])


class _Said(NamedTuple):
    kind: str
    places: tuple[tuple[str, int], ...]
    rows: int
    count_in_all: int
    cause: str
    remedy: str


class _Messages:
    def __init__(self, origins: Origins) -> None:
        self._origins = origins
        self._single: list[Problem] = []
        self._rows: dict[str, _Rows] = {}
        self._said: dict[tuple[object, ...], _Said] = {}
        self._lock = threading.Lock()

    def add(self, *problems: Problem) -> None:
        self._single.extend(problems)

    def rows(self, kind: str, origins: Array | Sequence[int], cause: str, remedy: str = "", count: int = 0) -> None:
        """One message for all rows of a `kind`. `cause` describes the first of `origins`."""
        if len(origins) == 0:
            return
        places = tuple(self._origins.locate(origin) for origin in np.asarray(origins)[:_LINES_SHOWN].tolist())
        self._say(_Said(kind, places, len(origins), count or len(origins), cause, remedy))

    def take_in(self, other: _Messages) -> None:
        self.add(*other._single)
        for said in other._said.values():
            self._say(said)

    def _say(self, said: _Said) -> None:
        file = said.places[0][0]
        with self._lock:
            # The same rows come again with each of their columns, and under each of their layouts.
            if (key := (said.kind, said.places, said.rows)) in self._said:
                return
            self._said[key] = said
            entry = self._rows.setdefault(said.kind, _Rows())
            entry.count += said.count_in_all
            lines = [line for name, line in said.places if name == file]
            earlier, cause, remedy = entry.by_file.get(file, ([], said.cause, said.remedy))
            entry.by_file[file] = list(dict.fromkeys(earlier + lines))[:_LINES_SHOWN], cause, remedy

    def listed(self) -> list[Problem]:
        found = {*self._single, *(rows.problem() for rows in self._rows.values())}
        return sorted(found, key=lambda p: (p.file or "", p.line or 0, p.cause))

    def __bool__(self) -> bool:
        return bool(self._single or self._rows)


class Log:
    def __init__(self, origins: Origins | None = None) -> None:
        self.origins = origins or Origins()
        self.refuse = _Messages(self.origins)
        self.notice = _Messages(self.origins)
        self.reservations: list[Reservation] = []
        self._left_out = _Messages(self.origins)
        self.unrounded: dict[str, list[tuple[Array, Array]]] = {}  # by column: the origins and millionths of rounded MW
        self._if_in_period: list[tuple[Array, Callable[[Array], None]]] = []
        self._waiting_for_the_period: list[Log] = []

    def take_in(self, other: Log) -> None:
        """The log of one file's reading, which may be kept for another run."""
        self.refuse.take_in(other.refuse)
        self.notice.take_in(other.notice)
        self.reservations += other.reservations
        self._left_out.take_in(other._left_out)
        for column, values in other.unrounded.items():
            self.unrounded.setdefault(column, []).extend(values)
        if other._if_in_period:
            self._waiting_for_the_period.append(other)

    def reserve(
        self,
        kind: Concern,
        origins: Array | Sequence[int],
        cause: str,
        remedy: str,
        setting: str = "",
        days: Iterable[date] = (),
    ) -> None:
        """One reservation for all these rows. `cause` describes the first."""
        rows = _Messages(self.origins)
        rows.rows(kind, origins, cause, remedy)
        self.reservations += (Reservation(kind, one, None, setting, frozenset(days)) for one in rows.listed())

    @property
    def is_clean(self) -> bool:
        """Whether it refuses nothing, whatever the period."""
        return not (self.refuse or self._left_out or self._if_in_period)

    def refuse_if_in_period(self, instants: Array, refuse: Callable[[Array], None]) -> None:
        """For rows that matter only within a period that is not known yet. `refuse` takes a mask of them."""
        self._if_in_period.append((instants, refuse))

    def period_is(self, holds: Callable[[Array], Array]) -> None:
        while self._if_in_period:
            instants, refuse = self._if_in_period.pop()
            refuse(holds(instants))
        while self._waiting_for_the_period:
            other = self._waiting_for_the_period.pop()
            other.period_is(holds)
            self.refuse.take_in(other.refuse)

    def leave_out(self, table: str, origins: Array | Sequence[int]) -> None:
        """Rows that cannot be used stop the run, whether or not a parser or the gate comes to say why."""
        cause = f"This row of the {table} table lacks something that it needs, or has a word that is not known."
        self._left_out.rows(table, origins, cause, "Compare it with the columns listed in docs/files.md.")

    def stop_if_refused(self) -> None:
        if problems := self.refuse.listed() or self._left_out.listed():
            raise InputError(*problems)
