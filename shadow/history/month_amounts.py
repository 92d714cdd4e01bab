"""What still stands of a stored run's account, by month, position and code."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from shadow.common.amounts import totals_by
from shadow.common.arrays import Ints, distinct, find
from shadow.model.products import Product
from shadow.record.migrations import accounting_sheet, read_record, todays_charges
from shadow.record.record_file import refusing_damage
from shadow.record.stored_run import StoredRun, month_of
from shadow.verdict.snapshot import PositionDay

SPLIT_BY_CODE = "its MWh, and its dollars of losses and congestion apart"
BY_POSITION = "its dollars by position and code"
SHARES = "the shares of a company's members"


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


def amounts_of(run: StoredRun, month: str, replaced: Collection[PositionDay]) -> tuple[list[Amount], str]:
    """The run's amounts, and what an old result folder lacks, if anything."""
    company = run.settings.company or ""
    with refusing_damage(run.folder):
        if run.dollars is not None:
            index, arrays = read_record(run.folder, lambda group: group in ("account", "shares"))
            lacks = SHARES if run.settings.billed_to and "shares" not in arrays else ""
            return _with_mwh_in_place(list(_from_the_account(run, month, replaced, index, arrays))), lacks
        if (rows := accounting_sheet(run.folder, month, run.billed[month].total)) is None:
            return [Amount(month, company, "", "", "", Product.NOT_STATED, run.billed[month].total)], BY_POSITION
        about = todays_charges(run.settings)
        unknown = "", Product.NOT_STATED
        return [
            Amount(month, company, id, code, *about.get(code, unknown), sum) for id, code, sum in rows
        ], SPLIT_BY_CODE


def _from_the_account(
    run: StoredRun, month: str, replaced: Collection[PositionDay], index: dict[str, Any], arrays: dict[str, Any]
) -> Iterator[Amount]:
    account, names, charges = arrays["account"], index["entities"], index["charges"]
    days = (run.last - run.first).days + 1
    stands = np.tile([month_of(run.first + timedelta(n)) == month for n in range(days)], 2)[account["day"]]
    if replaced:
        number = {name: n for n, name in enumerate(names)}
        gone = [number[one.entity] << 16 | (one.day - run.first).days + days * one.is_month for one in replaced]
        stands &= ~np.isin(account["entity"].astype(np.int64) << 16 | account["day"], gone)
    none = np.zeros(0, np.int64)
    shares = arrays.get("shares", dict.fromkeys(("row", "entity", "dollars", "withdrawn"), none))
    shared, own = (
        stands[shares["row"]],
        np.flatnonzero(stands & ~find(distinct(shares["row"]), np.arange(len(stands)))[1]),
    )
    rows = np.r_[own, shares["row"][shared]]
    entity = np.r_[account["entity"][own], shares["entity"][shared]].astype(np.int64)
    keys = (entity * len(charges) + account["charge"][rows]) * len(names) + account["entity"][rows]
    sums = _sums(
        keys,
        np.r_[account["dollars"][own], shares["dollars"][shared]],
        np.r_[account["mwh"][own], 0 * shares["row"][shared]],
        np.r_[0 * own, shares["withdrawn"][shared]],
    )
    today = {} if all("product" in charge for charge in charges) else todays_charges(run.settings)
    about = [
        (c["code"], c["title"], c.get("product") or today.get(c["code"], ("", Product.NOT_STATED))[1]) for c in charges
    ]
    settlements = [min(run.families.get(c["code"], [[c["code"]]])[0]) for c in charges]
    for key, dollars, mwh, withdrawn in sums:
        rest, payer = divmod(key, len(names))
        whose, charge = divmod(rest, len(charges))
        billed_to = "" if payer == whose else names[payer]
        yield Amount(
            month,
            run.settings.company or "",
            names[whose],
            *about[charge],
            dollars,
            mwh,
            withdrawn,
            billed_to,
            settlements[charge],
        )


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
        if row.mwh and not row.dollars and (part := first_parts.get((row.entity, row.settlement))):
            part.mwh, row.mwh = row.mwh, 0
    return [row for row in rows if row.dollars or row.mwh]
