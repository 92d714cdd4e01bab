"""A finding, as everything after the diagnosis knows it."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from shadow.common import amounts
from shadow.diagnose.finding import Cause
from shadow.model.advice import Advice

OPEN, ACCEPTED, DISPUTED = "open", "accepted", "disputed"


class Fate(StrEnum):
    """What became of a finding from one run to the next."""

    NEW = "new"
    CHANGED = "changed"  # one of its lines is wrong in another way
    GROWN = "grown"  # it has a further line
    SHRUNK = "shrunk"  # some lines were mended, and the rest are as they were
    SAME = "same"
    CLOSED = "closed"

    @property
    def is_news(self) -> bool:
        return self in (Fate.NEW, Fate.CHANGED, Fate.GROWN)


@dataclass(frozen=True)
class OwnSlip:
    """Where the user's own books may be wrong."""

    ours_text: str
    theirs_text: str
    file: str
    line: int


@dataclass(frozen=True)
class StatedExplanation:
    """An explanation in words and figures. findings.schema.json describes them."""

    determinant: str
    entity: str | None
    location: int | str | None
    intervals: list[str]
    ours: list[int | float]
    theirs: list[int | float]
    start: str
    end: str
    edit: dict[str, Any] | None  # none before 0.4.0
    bound: str | None
    source: str
    effect: int | None
    sentence: str
    hours: list[str]
    item: str
    slip: OwnSlip | None
    may_go_on: bool  # whether it is worth accepting by its cause


@dataclass
class Finding:
    id: str
    cause: Cause
    certainty: str
    evidence: str | None
    difference: int
    short: int
    overpaid: int
    line_count: int
    sentence: str
    next_step: str
    rests_on: list[str]
    explanations: list[StatedExplanation]
    advice: Advice
    lacks_intervals: bool  # a schedule that moved within the hour would look the same
    claims: list[str] | None = None  # its explanations as a letter puts them; none if the run kept no workings for it
    status: str = OPEN
    reason: str = ""  # why it is accepted or disputed
    added: int | None = None  # of a disputed one that has grown or got worse: the dollars beyond the dispute
    is_partly_accepted: bool = False  # in which case it stays open
    owner: str = ""
    note: str = ""
    change: Fate | None = None  # under --since

    @property
    def is_slip(self) -> bool:
        return bool(self.explanations and self.explanations[0].slip)

    @property
    def fails_check(self) -> bool:
        return (self.status == OPEN or self.added is not None) and self.cause is not Cause.ROUNDING

    @property
    def open_dollars(self) -> int:
        """Without their sign."""
        return (abs(self.difference) if self.added is None else self.added) * self.fails_check

    @property
    def standing(self) -> str:
        """'inferred, weak evidence'."""
        return f"{self.certainty}, {self.evidence} evidence" if self.evidence else self.certainty

    @property
    def state(self) -> str:
        """'disputed, with $200.00 more open'."""
        if self.added is None:
            return self.status
        return f"{self.status}, with {amounts.dollars(self.added) + ' more' if self.added else 'more lines'} open"
