"""Whether the bill follows other settings than the user's, for what the sources leave open."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, get_args

import numpy as np

from shadow.compare.comparison import Comparison
from shadow.compare.tieout import MATCHED
from shadow.diagnose.solver.what_if import Bench
from shadow.model.arrays import Array, groups, joined
from shadow.model.determinants import Section
from shadow.model.rows import Rows
from shadow.model.settings import Category, Settings

SIGN = "charges_positive"
_PER_FORM = 40
_MOST_CHANGES = 8


def detect(comparison: Comparison) -> dict[str, Any]:
    """Take the change that mends most, for as long as the bill sides with one. Samples keep it quick."""
    bench, own = Bench(comparison), comparison.settings
    wrong, right = _Sample(bench, comparison.mismatched()), None
    changes: dict[str, Any] = {}
    for _ in range(_MOST_CHANGES):
        fitted, before = wrong.judge(changes)
        scored: list[tuple[tuple[float, int, int], dict[str, Any]]] = []
        for change in _alternatives(own.changed(**changes), comparison) if not fitted.all() else ():
            fits, after = wrong.judge(changes | change)
            # Among many wrong lines some are mended by chance, so it must mend a fair share of those that it moves.
            mended, moved = fits & ~fitted, wrong.moved(before, after)
            if (
                mended.sum() >= _least_evidence(change)
                and wrong.weights[mended].sum() >= wrong.weights[moved].sum() / 4
            ):
                right = right or _Sample(bench, _matching(comparison))
                was, now = right.judge(changes)[0], right.judge(changes | change)[0]
                gain = wrong.weights[mended].sum() + right.weights[now & ~was].sum()
                loss = wrong.weights[fitted & ~fits].sum() + right.weights[was & ~now].sum()
                if loss <= gain / 10:
                    scored.append(((gain - loss, wrong.exact(after), -len(change)), change))
        if not scored:
            break
        changes |= max(scored, key=lambda entry: entry[0])[1]
    return {name: value for name, value in changes.items() if value != getattr(own, name)}


def _least_evidence(change: dict[str, Any]) -> int:
    """No determinant can mimic a sign or a credit, so one block is proof. Chance can mimic the others."""
    return 1 if change.keys() & {SIGN, "balancing_tuc_credit"} else 2 if "hub_rt" in change else 3


def _alternatives(settings: Settings, comparison: Comparison) -> Iterator[dict[str, Any]]:
    for section in ("transaction", "lse"):
        yield {SIGN: _toggled(settings.charges_positive, section, ("transaction", "lse"))}
    credited = settings.credited(comparison.engine.regimes[0].book)
    for category in get_args(Category):
        yield {"balancing_tuc_credit": _toggled(credited, category, get_args(Category))}
    yield {"hub_rt": "whole" if settings.hub_rt == "increment" else "increment"}
    # These two act on the same lines, so neither may mend any by itself.
    for rounding in ("hour", "interval"):
        for places in (None, 0, 1, 2, 3, 4, 5):
            pair = {"rounding": rounding, "interval_mwh_decimals": places}
            if change := {name: value for name, value in pair.items() if value != getattr(settings, name)}:
                yield change


def _toggled(members: tuple[str, ...], member: str, order: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name for name in order if (name in members) != (name == member))


def _matching(comparison: Comparison) -> Array:
    ids = []
    for sheet in comparison.sheets:
        rows = np.flatnonzero((sheet.status == MATCHED).any(axis=0) & sheet.counted.any(axis=0))
        ids.append(
            comparison.ids(
                sheet.number, np.setdiff1d(sheet.keys[rows], sheet.keys[sheet.mismatched], assume_unique=True)
            )
        )
    return joined(ids)


class _Sample:
    """Some blocks of each formula, each with the number of blocks that it stands for."""

    def __init__(self, bench: Bench, ids: Array) -> None:
        chosen, weights = [], []
        for sheet, rows, keys in bench.comparison.by_sheet(ids):
            if sheet.family.section in (Section.TRANSACTION, Section.LOAD):
                some = Rows.at(bench.facts, sheet.family.section, sheet.daily, keys)
                for _, members in groups(bench.engine.forms(sheet.family, some).astype(np.int16)):
                    size = _PER_FORM // 4 if sheet.daily else _PER_FORM
                    picked = members[np.unique(np.linspace(0, len(members) - 1, size).astype(int))]
                    chosen.append(ids[rows[picked]])
                    weights.append(np.full(len(picked), len(members) / len(picked)))
        blocks = bench.comparison.blocks(joined(chosen))
        usable = blocks.ours & ~blocks.repeated & ~blocks.follows_hours & blocks.on_bill.any(axis=1)
        self._bench, self._blocks, self.weights = bench, blocks[usable], joined(weights, float)[usable]
        self._settled: dict[tuple[Any, ...], Array] = {}

    def judge(self, changes: dict[str, Any]) -> tuple[Array, Array]:
        """Which blocks fit under these settings, and their amounts."""
        bench, blocks = self._bench, self._blocks
        engine, amounts = bench.engine.under(**changes), blocks.expected.copy()
        for number, rows in groups(blocks.sheet):
            family = bench.comparison.sheets[number].family
            read = {name for plan in bench.engine.plans_in_use(family) for name in plan.case.settings_read}
            if relevant := sorted((name, value) for name, value in changes.items() if name in read):
                if (key := (number, *relevant)) not in self._settled:
                    self._settled[key] = bench.settle(blocks.ids[rows], engine=engine)
                amounts[rows] = self._settled[key]
            pairs = zip(family.columns, engine.book.families[family.number].columns, strict=True)
            amounts[rows, : len(family.columns)] *= [ours.sign * theirs.sign for ours, theirs in pairs]
        return bench.fits(blocks, amounts), amounts

    def moved(self, before: Array, after: Array) -> Array:
        allowed = self._bench.comparison.tolerance[self._blocks.sheet]
        return ((np.abs(after - before) > allowed) & self._blocks.checked).any(axis=1)

    def exact(self, amounts: Array) -> int:
        """How many blocks match to the last digit."""
        return int(((amounts == self._blocks.billed) | ~self._blocks.checked).all(axis=1).sum())
