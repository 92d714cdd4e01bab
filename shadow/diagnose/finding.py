"""What a diagnosis says."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction

from shadow.common.arrays import Array
from shadow.diagnose.edits.edit import Edit
from shadow.market.grain import Grain
from shadow.model.advice import Advice
from shadow.model.determinants import Determinant, Source
from shadow.model.roles import Role
from shadow.rules.engine.engine import Engine


class Cause(StrEnum):
    DETERMINANT = "determinant"
    MISSING = "missing_line"
    UNEXPECTED = "unexpected_line"
    DUPLICATE = "duplicate_line"
    FOOTING = "footing"
    CONVENTION = "convention"
    ROUNDING = "rounding"
    UNEXPLAINED = "unexplained"


CAUSES = {
    "determinant": "Determinant",
    "missing_line": "Missing line",
    "unexpected_line": "Unexpected line",
    "duplicate_line": "Duplicate line",
    "footing": "Footing",
    "convention": "Convention",
    "rounding": "Price rounding",
    "unexplained": "Unexplained",
}
AT_MOST, AT_LEAST = "at most", "at least"


class Timing(Source):
    """Not an input, but when a position's tables say that things happened."""

    grain = Grain.HOUR

    @property
    def advice(self) -> str:
        return "Check your export's time zone, and whether its hours are beginning or ending."


class OwnBooks(Source):
    """Not an input either, but something that the user's tables state of a position, or of a whole file."""

    grain = Grain.DAY


@dataclass(frozen=True)
class SlipWords:
    """How a slip in the user's own books is put."""

    settles: str  # "The bill settles {settles}"
    ours: str
    theirs: str
    origin: int  # the line to change
    has: str  # "...; transactions.csv, line 3, {has}."
    remedy: str
    advice: Advice = field(default_factory=dict)


@dataclass
class Explanation:
    """One determinant's value that makes the lines of `line_sets` match."""

    determinant: Determinant
    roles: Sequence[Role]  # those whose rules read it
    line_sets: frozenset[int]  # only of one that the ISO's detail reports
    start: int  # instants
    end: int
    ours: list[Fraction]
    theirs: list[Fraction]
    intervals: list[int] = field(default_factory=list)
    entity: int | None = None
    location: int | None = None
    bound: str = ""
    untested_hours: int = 0  # of a shift, at the period's edge
    reported: bool = False  # by the ISO's detail, not implied by the bill
    effect: int | None = None  # its share of the difference, where the detail allows one
    hours: list[int] = field(default_factory=list)  # of the period, where it gives a value for each of several
    item: str = ""  # which of a day's items, such as a project
    slip: SlipWords | None = None
    edit: Edit | None = None  # none where the ISO's detail reports it
    other: str = ""  # the id that it changes with
    reach: tuple[int, int] | None = None  # with the hours beside it, in which it would change nothing
    positions: int = 1  # with several, its values are their totals
    origin: int = 0  # of our first value
    is_weak: bool = False


@dataclass
class DraftFinding:
    cause: Cause
    line_sets: Array
    explanations: list[Explanation] = field(default_factory=list)
    scope: str = ""  # why it is wider than one entity and hour, or why it was not searched
    settings: dict[str, object] = field(default_factory=dict)  # those that the bill follows
    is_merged: bool = False  # whether each of its hours could have been a finding by itself
    is_set_apart: bool = False  # from other hours of its cause, by the user's decisions
    id: str = ""
    difference: int = 0
    short: int = 0  # each entity and hour counts by itself, so these two do not cancel
    overpaid: int = 0
    lines: slice = field(default_factory=lambda: slice(0))
    sentence: str = ""
    next_step: str = ""
    lacks_intervals: bool = False  # a schedule that moved within the hour would look the same
    rests_on: list[str] = field(default_factory=list)
    elsewhere: int = 0  # its share of the lines that another finding lists
    corrected: Callable[[], Engine] | None = None  # the books with its edit made

    @property
    def certainty(self) -> str:
        if not self.explanations:
            return "none"
        if self.explanations[0].reported:
            return "proven"
        return "inferred" if len(self.explanations) == 1 else "candidates"

    @property
    def evidence(self) -> str | None:
        if self.certainty != "inferred":
            return None
        return "weak" if self.explanations[0].is_weak else "strong"

    @property
    def slip(self) -> SlipWords | None:
        """Where it is a slip in the user's own books."""
        return self.explanations[0].slip if self.explanations else None

    @property
    def line_count(self) -> int:
        return self.lines.stop - self.lines.start


def free_id(seed: str, taken: Collection[str]) -> str:
    digest = hashlib.sha256(seed.encode()).hexdigest()
    # Excel would read an id such as 12345e67 as a number, so each has a letter that no number has.
    options = (digest[n : n + 8] for n in range(56))
    return next(option for option in options if option not in taken and set(option) & set("abcdf"))


# Values of `DraftFinding.scope`.
WHOLE_ENTITY = "entity"
WHOLE_CODES = "codes"
WHOLESALE = "wholesale"
MISPRICED = "mispriced"
SCATTERED = "scattered"
NOT_TRIED = "not tried"
DAY_ONLY = "day only"
PENNIES = "pennies"
ONE_WAY = "one way"
MANY_HOURS = "many hours"
STALE_PRICES = "stale prices"
OTHERS_TOO = "others too"
