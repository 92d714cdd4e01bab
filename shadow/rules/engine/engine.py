"""Run the rule book's formulas on a period's facts."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from shadow.model.amounts import ONE
from shadow.model.arrays import Array, groups
from shadow.model.determinants import Determinant, Section
from shadow.model.exact import Exact
from shadow.model.facts import Facts
from shadow.model.problems import InputError, Problem
from shadow.model.rows import Rows
from shadow.rules.engine.book import TRANSACTION_KINDS, Family, Kind, RuleBook
from shadow.rules.engine.evaluate import Evaluation
from shadow.rules.engine.plan import Plan
from shadow.rules.language.expr import Expr

Reader = Callable[[Rows, Determinant], Any]

# Values per batch: small enough to stay in the processor's cache.
_BATCH_VALUES = 100_000
# A day of such lines still fits in 64 bits.
_LARGEST_LINE = 10**11 * ONE


class Engine:
    def __init__(self, book: RuleBook, facts: Facts) -> None:
        self.book, self.facts = book, facts
        by_day = [book.regime(day) for day in facts.calendar.dates]
        self.regimes = list(dict.fromkeys(by_day))
        self._regime_of_day = np.array([self.regimes.index(regime) for regime in by_day])
        kinds = {}
        for entity, held in facts.positions.transactions.items():
            kinds[entity] = TRANSACTION_KINDS.index(
                Kind(held.type, held.category, held.hub, entity in facts.rights_held)
            )
        self._kind_of_entity = facts.per_entity(kinds, -1)

    def under(self, **settings: Any) -> Engine:
        return Engine(RuleBook(self.book.settings.changed(**settings)), self.facts)

    def rows(self, family: Family, keys: Array) -> Rows:
        return Rows.at(self.facts, family.section, family.is_daily, keys)

    def forms(self, family: Family, rows: Rows) -> Array:
        """A number for each row that is equal where the formula is, and negative for a stranger."""
        regime = self._regime_of_day[rows.day]
        if family.section is not Section.TRANSACTION:
            return regime
        return self._kind_of_entity[rows.entity] * len(self.regimes) + regime

    def plans(self, family: Family, rows: Rows) -> Iterator[tuple[Plan, Array]]:
        """Each formula that settles some of these rows, with their indexes."""
        for form, members in groups(self.forms(family, rows).astype(np.int16)):
            kind, regime = divmod(form, len(self.regimes))
            described = TRANSACTION_KINDS[kind] if family.section is Section.TRANSACTION else Kind()
            if form >= 0 and (plan := self.book.plan(family, described, self.regimes[regime])):
                yield plan, members

    def plans_in_use(self, family: Family) -> list[Plan]:
        """The formulas that the participant's kinds of position call for in this period."""
        kinds = [TRANSACTION_KINDS[kind] for kind in np.unique(self._kind_of_entity).tolist() if kind >= 0]
        kinds = kinds if family.section is Section.TRANSACTION else [Kind()]
        return [plan for regime in self.regimes for kind in kinds if (plan := self.book.plan(family, kind, regime))]

    def batches(self, family: Family, rows: Rows) -> Iterator[tuple[Plan, Array]]:
        """As `plans`, in pieces of a good size whose hours have about as many intervals."""
        for plan, members in self.plans(family, rows):
            size = _BATCH_VALUES
            if plan.slots and not rows.daily:
                size //= 12
                count = self.facts.intervals.count[rows.time[members]]
                members = members[np.argsort(count.astype(np.int16), kind="stable")]
            for start in range(0, len(members), size):
                yield plan, members[start : start + size]

    def evaluation(self, family: Family, rows: Rows, read: Reader = Rows.value, number: Any = Exact) -> Evaluation:
        def leaf(expr: Expr) -> Any:
            return read(rows, expr.detail) if expr.op == "read" else self.pooled(family, rows, read, number)

        return Evaluation(number, leaf)

    def pooled(self, family: Family, rows: Rows, read: Reader, number: Any) -> Any:
        """For each row, the sum over the transactions under its right."""
        of, peers = rows.peers()
        shares = []
        for plan, members in self.plans(family, peers):
            assert plan.pooled_value is not None
            share = self.evaluation(family, peers.take(members), read, number)(plan.pooled_value)
            shares.append(share.gathered(of[members], len(rows)))
        return sum(shares[1:], shares[0])

    def settle(self, family: Family, rows: Rows, read: Reader = Rows.value) -> tuple[Array, Array, Array]:
        """Amounts and gaps, as columns by rows, and which rows have lines at all."""
        amounts = np.zeros((len(family.columns), len(rows)), np.int64)
        gaps = np.zeros(amounts.shape, np.int32)
        settled = np.zeros(len(rows), bool)
        for plan, members in self.batches(family, rows):
            doubt = None
            if plan.rule.only_where is not None:
                eligible = self.evaluation(family, rows.take(members), read)(plan.rule.only_where)
                doubt = np.zeros(len(members), np.int32) if eligible.gap is None else eligible.gap[:, 0]
                keep = (eligible.numerators[:, 0] != 0) | (doubt != 0)
                members, doubt = members[keep], doubt[keep]
            if not len(members):
                continue
            settled[members] = True
            value_of = self.evaluation(family, rows.take(members), read)
            for column, line in enumerate(plan.lines):
                value = value_of(line.value)
                amounts[column, members], gap = _amounts(value, plan), value.gap
                if doubt is not None:
                    gaps[column, members] = doubt
                if gap is not None:
                    lacking = gap[:, 0] != 0
                    gaps[column, members[lacking]] = gap[lacking, 0]
                    amounts[column, members[lacking]] = 0
        return amounts, gaps, settled


def _amounts(value: Exact, plan: Plan) -> Array:
    scale, numerators = value.denominators, value.numerators
    if not isinstance(scale, int) or ONE % scale or numerators.shape[1] != 1:
        raise TypeError(f"a line of '{plan.rule.title}' is not rounded, or not summed over its intervals")
    # Clipping keeps a wild trial value of the diagnosis from wrapping; real input is refused below.
    most = _LARGEST_LINE // (ONE // scale)
    return np.clip(numerators[:, 0], -most, most).astype(np.int64, copy=False) * (ONE // scale)


def refuse_if_absurd(family: Family, amounts: Array) -> None:
    if amounts.size and max(amounts.max(), -amounts.min()) >= _LARGEST_LINE:
        cause = f"A line of {family.title} comes to $100 billion or more."
        raise InputError(Problem(cause, "Check the units of the rates, MW and market totals that it reads."))
