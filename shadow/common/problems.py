"""What Shadow tells the user about their input: refusals, notices and gaps."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """A cause and its remedy, with the place in the input where there is one."""

    cause: str
    remedy: str = ""
    file: str | None = None
    line: int | None = None
    needs_layout: bool = False  # the workbench answers these on a screen of its own

    @property
    def message(self) -> str:
        return f"{self.cause} {self.remedy}".strip()

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}" if self.file and self.line else self.file or ""

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class InputError(ValueError):
    """The input was refused. `problems` holds every reason, each with its file, line, cause and remedy."""

    def __init__(self, *problems: Problem) -> None:
        self.problems = list(dict.fromkeys(problems))
        super().__init__("\n".join(map(str, self.problems)))


def first_few(items: Iterable[object], count: int | None = None, most: int = 5) -> str:
    """'a, b, c and 4 more'. Give `count` when `items` is only the start of a longer list."""
    names = [str(item) for item in items]
    rest = (len(names) if count is None else count) - min(len(names), most)
    return ", ".join(names[:most]) + (f" and {rest:,} more" if rest > 0 else "")


def runs_of(numbers: Iterable[int]) -> list[list[int]]:
    """Group the values into runs of consecutive ones."""
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return runs


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class Gaps:
    """Reasons why a value is missing. Arrays carry a gap's number; 0 means that nothing is missing."""

    ZERO_DIVISOR = 1

    def __init__(self) -> None:
        self._gaps = [Problem(""), Problem("A formula divides by zero.", "Check the MW and rates that it reads.")]
        self._numbers: dict[Problem, int] = {}
        self._lock = threading.Lock()
        self.in_users_data: list[int] = []  # and not in the prices or the bill

    def number(self, cause: str, remedy: str, is_in_users_data: bool = False) -> int:
        gap = Problem(cause, remedy)
        with self._lock:
            if gap not in self._numbers:
                self._numbers[gap] = len(self._gaps)
                self._gaps.append(gap)
                self.in_users_data += [self._numbers[gap]] * is_in_users_data
            return self._numbers[gap]

    def __getitem__(self, number: int) -> Problem:
        return self._gaps[number]
