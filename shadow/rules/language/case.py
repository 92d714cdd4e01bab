"""All that a rule's Python `if` may look at."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

from shadow.model.roles import Input, Kind
from shadow.model.settings import Settings
from shadow.model.tables import DeclarationError, Table
from shadow.rules.language.expr import Expr

TRAIT, REGIME, HAS, COUNT, SETTING = "trait", "regime", "has", "count", "setting"

_SAMPLE_COUNT = 2


class Regime(NamedTuple):
    book: str
    day: date  # the first day on which the rules stand as they do here


class Question(NamedTuple):
    about: str  # TRAIT, REGIME, HAS, COUNT or SETTING
    name: Any


def input_of(given: Expr | Table | Input) -> Input:
    if isinstance(given, Input):
        return given
    found = Input(given.name) if isinstance(given, Table) else given.detail.source.input
    if found is None:
        raise DeclarationError("only a table, a column or a rate is something that a user gives")
    return found


class Case:
    """One kind of position, in one regime, under some settings. A role's traits are its attributes.

    It notes what it is asked. So one formula serves every case with the same answers, and loading can try them all.
    """

    def __init__(
        self, kind: Kind, regime: Regime, settings: Settings, supposed: Mapping[Question, Any] | None = None
    ) -> None:
        self.kind = kind
        self.regime = regime
        self._settings = settings
        self._supposed = supposed or {}
        self.asked: dict[Question, Any] = {}
        self.decisions: list[str] = []
        self.is_reconstruction = False

    def afresh(self) -> Case:
        return Case(self.kind, self.regime, self._settings, self._supposed)

    def answer(self, question: Question) -> Any:
        """Answer a question about the case, without recording that it was asked."""
        about, name = question
        if question in self._supposed:
            return self._supposed[question]
        if about == HAS:
            return name in self.kind.given
        if about == COUNT:
            return max((n for n, column in enumerate(name, 1) if column in self.kind.given), default=_SAMPLE_COUNT)
        if about == TRAIT:
            traits = dict(self.kind.traits)
            if name not in traits:
                raise DeclarationError(f"its role has no trait called {name}")
            return traits[name]
        return getattr(self.regime if about == REGIME else self._settings, name)

    def _ask(self, about: str, name: Any) -> Any:
        question = Question(about, name)
        self.asked[question] = self.answer(question)
        return self.asked[question]

    def __getattr__(self, trait: str) -> Any:
        if trait.startswith("_"):
            raise AttributeError(trait)
        return self._ask(TRAIT, trait)

    @property
    def book(self) -> str:
        return self._ask(REGIME, "book")

    @property
    def day(self) -> date:
        return self._ask(REGIME, "day")

    def has(self, given: Expr | Table | Input) -> bool:
        """Whether the position has any row in a table, or any value in an optional column."""
        return self._ask(HAS, input_of(given))

    def count(self, columns: Sequence[Input]) -> int:
        """How many of these numbered columns the position uses. Loading tries only one answer."""
        return self._ask(COUNT, tuple(columns))

    def setting(self, name: str) -> Any:
        return self._ask(SETTING, name)

    def rests_on(self, decision: str) -> None:
        """Say that this part of the formula is our decision, not the sources'."""
        self.decisions.append(decision)

    def reconstructs(self, decision: str) -> None:
        """Say that no NYISO document gives the formula at all. A dispute's letter counts such dollars apart."""
        self.rests_on(decision)
        self.is_reconstruction = True
