"""What still stands of a run's account, by month, position and code."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from shadow.common.amounts import totals_by
from shadow.common.arrays import Ints, distinct, find
from shadow.model.products import Product
from shadow.record.bill_days import PositionDay, RecordedAccount, RecordedCharge
from shadow.record.migrations.to_format_3 import accounting_sheet, todays_charges
from shadow.record.record_file import refusing_damage
from shadow.record.run import Run

SPLIT_BY_CODE = "its MWh, and its dollars of losses and congestion apart"
BY_POSITION = "its dollars by position and code"
SHARES = "the shares of a company's members"
FIGURES = "dollars", "mwh", "withdrawn", "sold_dollars", "sold_mwh"


@dataclass(slots=True)
class Amount:
    month: str
    company: str
    entity: str
    code: str
    title: str
    product: str
    dollars: int
    mwh: int = 0  # its settlement's, on only one of that settlement's rows
    withdrawn: int = 0  # the MWh that a charge on withdrawals is for
    billed_to: str = ""  # the company whose charge it is a share of
    settlement: str = ""  # the same for all the codes that are settled together
    sold_dollars: int = 0  # the part that is for hours in which the position sold more energy than it bought
    sold_mwh: int = 0

    @classmethod
    def of(cls, month: str, company: str, entity: str, charge: RecordedCharge, **figures: int) -> Amount:
        about = charge.code, charge.title, charge.product
        return cls(month, company, entity, *about, settlement=charge.settlement, **figures)  # type: ignore[arg-type]


def amounts_of(run: Run, month: str, standing: Collection[PositionDay]) -> tuple[list[Amount], str]:
    """The run's amounts for these of its positions' days, and what an old result folder lacks, if anything."""
    company, total = run.settings.company or "", run.months[month].statement_total
    if run.account is not None:
        lacks = SHARES if run.first_format and run.settings.billed_to and not len(run.account.shares) else ""
        return _with_mwh_in_place(list(_from_the_account(run, run.account, month, standing))), lacks
    with refusing_damage(run.folder):
        if (rows := accounting_sheet(run.folder, month, total)) is None:
            return [Amount(month, company, "", "", "", Product.NOT_STATED, total)], BY_POSITION
        about, unknown = todays_charges(run.settings), ("", Product.NOT_STATED)
    return [Amount(month, company, id, code, *about.get(code, unknown), sum) for id, code, sum in rows], SPLIT_BY_CODE


def _from_the_account(
    run: Run, account: RecordedAccount, month: str, standing: Collection[PositionDay]
) -> Iterator[Amount]:
    rows, names, charges = account.rows, run.entities, run.charges
    number, days = {name: n for n, name in enumerate(names)}, len(run.dates)
    wanted = [number[one.entity] << 16 | (one.day - run.first).days + days * one.is_month for one in standing]
    stands = find(distinct(np.array(wanted, np.int64)), rows.entity.astype(np.int64) << 16 | rows.day)[1]
    shares = account.shares[stands[account.shares.row]]
    own = rows[stands & ~find(distinct(shares.row), np.arange(len(rows)))[1]]
    shared, nothing = rows[shares.row], np.zeros(len(shares), np.int64)
    whose = np.r_[own.entity, shares.entity].astype(np.int64)
    keys = (whose * len(charges) + np.r_[own.charge, shared.charge]) * len(names) + np.r_[own.entity, shared.entity]
    columns = {name: np.r_[getattr(own, name), nothing] for name in ("mwh", "sold_dollars", "sold_mwh")}
    columns |= {"dollars": np.r_[own.dollars, shares.dollars], "withdrawn": np.r_[0 * own.dollars, shares.withdrawn]}
    for key, *sums in _sums(keys, *columns.values()):
        rest, payer = divmod(key, len(names))
        entity, charge = divmod(rest, len(charges))
        figures = dict(zip(columns, sums, strict=True))
        amount = Amount.of(month, run.settings.company or "", names[entity], charges[charge], **figures)
        amount.billed_to = "" if payer == entity else names[payer]
        yield amount


def _sums(keys: Ints, *columns: Ints) -> Iterator[tuple[int, ...]]:
    distinct_keys = distinct(keys)
    at = find(distinct_keys, keys)[0]
    return zip(distinct_keys.tolist(), *(totals_by(at, values, len(distinct_keys)) for values in columns), strict=True)


def _with_mwh_in_place(rows: list[Amount]) -> list[Amount]:
    """A total has its settlement's MWh and seldom any dollars, so its MWh go to its first part."""
    first_parts: dict[tuple[str, str], Amount] = {}
    for row in rows:
        if row.dollars and not row.mwh:
            first_parts.setdefault((row.entity, row.settlement), row)
    for row in rows:
        if not row.dollars and not row.sold_dollars and (part := first_parts.get((row.entity, row.settlement))):
            part.mwh, part.sold_mwh = part.mwh + row.mwh, part.sold_mwh + row.sold_mwh
            row.mwh = row.sold_mwh = 0
    return [row for row in rows if row.dollars or row.mwh or row.sold_dollars or row.sold_mwh]
