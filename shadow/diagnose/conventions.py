"""Whether the bill follows other settings than the user's, for what the sources leave open."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, get_args

import numpy as np

from shadow.compare.comparison import Blocks, Comparison
from shadow.compare.sheet import MATCHED
from shadow.diagnose.bench import Bench
from shadow.model.arrays import Array, groups, joined
from shadow.model.settings import Category, Settings

SIGN = "charges_positive"
_PER_FORM = 40
_MOST_CHANGES = 8


def detect(comparison: Comparison) -> dict[str, Any]:
    """Take the change that mends most, for as long as the bill sides with one. Samples keep it quick."""
    wrong = comparison.mismatched()
    if not len(wrong):
        return {}
    bench, own = Bench(comparison), comparison.settings
    wrong_sample = _sample(bench, wrong)
    right_sample = None
    changes: dict[str, Any] = {}
    for _ in range(_MOST_CHANGES):
        current = own.changed(**changes)
        fitted, _ = _judge(bench, wrong_sample[0], changes)
        scored = []
        for change in _alternatives(current, comparison):
            fits, exact = _judge(bench, wrong_sample[0], changes | change)
            mended = fits & ~fitted
            if mended.sum() >= _least_evidence(change):
                right_sample = right_sample or _sample(bench, _matching(comparison))
                was, now = (
                    _judge(bench, right_sample[0], settings)[0] for settings in (changes, changes | change)
                )
                gain = wrong_sample[1][mended].sum() + right_sample[1][now & ~was].sum()
                loss = wrong_sample[1][fitted & ~fits].sum() + right_sample[1][was & ~now].sum()
                if loss <= gain / 10:
                    scored.append((gain - loss, int(exact.sum()), -len(change), -len(scored), change))
        if not scored:
            break
        changes |= max(scored, key=lambda entry: entry[:4])[-1]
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


def _sample(bench: Bench, ids: Array) -> tuple[Blocks, Array]:
    """Some blocks of each formula, and how many each stands for."""
    chosen, weights = [], []
    for sheet, rows, keys in bench.comparison.by_sheet(ids):
        if sheet.family.section in ("transaction", "lse"):
            some = bench.engine.rows(sheet.family, keys)
            some.daily = sheet.daily
            for _, members in groups(bench.engine.forms(sheet.family, some).astype(np.int16)):
                size = _PER_FORM // 4 if sheet.daily else _PER_FORM
                picked = members[np.unique(np.linspace(0, len(members) - 1, size).astype(int))]
                chosen.append(ids[rows[picked]])
                weights.append(np.full(len(picked), len(members) / len(picked)))
    blocks = bench.comparison.blocks(joined(chosen))
    usable = blocks.ours & ~blocks.repeated & ~blocks.follows_hours & blocks.on_bill.any(axis=1)
    return blocks[usable], joined(weights, float)[usable]


def _judge(bench: Bench, blocks: Blocks, changes: dict[str, Any]) -> tuple[Array, Array]:
    """Which blocks fit under these settings, and which to the last digit."""
    engine = bench.engine.under(**changes)
    amounts = bench.settle(blocks.ids, engine=engine)
    for number, rows in groups(blocks.sheet):
        pairs = zip(
            bench.comparison.sheets[number].family.columns, engine.book.families[number // 2].columns, strict=True
        )
        signs = [ours.sign * theirs.sign for ours, theirs in pairs]
        amounts[rows, : len(signs)] *= signs
    return bench.fits(blocks, amounts), ((amounts == blocks.billed) | ~blocks.checked).all(axis=1)
