"""Share the charges on withdrawals among those who withdrew, to the cent."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from shadow.account.account import Account, Entries
from shadow.common.amounts import CENT
from shadow.common.arrays import Ints, find, starts
from shadow.market.grain import Grain
from shadow.rules.declared.compiler import in_full
from shadow.rules.engine.book import RuleBook
from shadow.rules.engine.engine import Engine
from shadow.rules.engine.ledger import Lines, settle_family


@dataclass(frozen=True)
class Shares:
    """Of one of the account's entries. Each row is one position's part of one of its rows."""

    row: Ints
    entity: Ints
    dollars: Ints
    withdrawn: Ints  # MWh


def share_out(amount: int, weights: Sequence[int]) -> list[int]:
    """Whole cents that add up to the amount. The odd cents go to the largest remainders."""
    cents, rest = divmod(abs(amount), CENT)
    parts = [divmod(cents * weight, sum(weights)) for weight in weights]
    shares = [whole * CENT for whole, _ in parts]
    for n in sorted(range(len(parts)), key=lambda n: -parts[n][1])[: cents - sum(whole for whole, _ in parts)]:
        shares[n] += CENT
    shares[weights.index(max(weights))] += rest  # a bill may have fractions of a cent
    return shares if amount >= 0 else [-share for share in shares]


def shares_of(account: Account, engine: Engine) -> dict[int, Shares]:
    """By the entry's place in the account. A row stays with the company where its members' withdrawals are unknown."""
    places = [
        number
        for number, entries in enumerate(account.entries)
        if entries.charge.family and entries.charge.family.rules[0].is_billed_to_companies
    ]
    if not places:
        return {}
    if (stated := account.bill.withdrawn) is not None:  # as they were estimated
        lines = Lines(stated.keys, stated.amounts[None], np.zeros((1, len(stated.keys)), np.int32))
        return {number: _shares(account.entries[number], lines, engine, np.zeros(0, np.int64)) for number in places}
    lines, entries = withdrawals(engine), account.entries
    return {
        number: _shares(entries[number], lines, engine, _lacks_a_member(entries[number], engine)) for number in places
    }


def withdrawals(engine: Engine) -> Lines:
    """The MWh that each position withdrew on each day."""
    book = engine.book
    quantity = next(one for one in book.catalogue.shorthands if one.company_sign_group)
    catalogue = in_full(book.catalogue, quantity.positions, quantity.name, Grain.DAY)
    own = Engine(RuleBook(catalogue, book.settings.changed(billed_to={})), engine.facts)
    (family,) = own.book.families
    return settle_family(own, family)[family, Grain.DAY]


def _lacks_a_member(entries: Entries, engine: Engine) -> Ints:
    """The rows for which a member has no data. It may only have left, which a line that ties without it shows."""
    family = entries.charge.family
    assert family is not None
    rows = np.flatnonzero(engine.absent_members(family, entries.keys, entries.grain) * family.has_companies)
    if not len(rows):
        return rows
    ours = settle_family(engine, family)[family, entries.grain]
    if not len(ours.keys):
        return rows
    at, found = find(ours.keys, entries.keys[rows])
    is_near = np.abs(ours.amounts[family.net][:, at].sum(axis=0) - entries.dollars[rows]) <= CENT
    return rows[~(found & is_near & ~ours.gaps[:, at].any(axis=0))]


def _shares(entries: Entries, withdrawals: Lines, engine: Engine, in_doubt: Ints) -> Shares:
    calendar, family = engine.facts.calendar, entries.charge.family
    assert family is not None
    entity = calendar.entity_of(withdrawals.keys)
    pays = np.logical_or.reduce([engine.covers(rule, entity) for rule in family.rules])
    billed = calendar.coarser(engine.companies.billed_keys(withdrawals.keys), Grain.DAY, entries.grain)
    row, is_billed = find(entries.keys, billed)
    is_unknown = np.isin(row, np.r_[in_doubt, row[pays & is_billed & (withdrawals.gaps[0] != 0)]])
    at = np.flatnonzero(pays & is_billed & ~is_unknown & (withdrawals.amounts[0] > 0))
    at = at[np.argsort(row[at], kind="stable")]
    row, withdrawn = row[at], withdrawals.amounts[0][at]
    return Shares(row, entity[at], np.fromiter(_dollars(entries, row, withdrawn), np.int64), withdrawn)


def _dollars(entries: Entries, row: Ints, withdrawn: Ints) -> Iterator[int]:
    first, weights = starts(row).tolist(), withdrawn.tolist()
    for amount, start, stop in zip(entries.dollars[row[first]].tolist(), first, [*first[1:], len(row)], strict=False):
        yield from [amount] if stop - start == 1 else share_out(amount, weights[start:stop])
