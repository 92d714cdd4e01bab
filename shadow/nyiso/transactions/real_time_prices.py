"""Which price settles real time at one end of a transaction. This is where the rule books differ."""

from __future__ import annotations

from datetime import date

from shadow.common.units import FLAG
from shadow.market.constants import BME_PROPOSAL, SCD
from shadow.nyiso.transactions.role import (
    constrained,
    curtailed_by_participant,
    sink,
    source,
)
from shadow.nyiso.transactions.schedules import EXPORT, IMPORT, WHEEL
from shadow.rules.language.case import Case
from shadow.rules.language.expr import Expr, lesser, step, where
from shadow.rules.language.lbmp import Location, Price

ECA_B_BEGINS = date(2000, 10, 6)


def real_time_price(end: Location, case: Case) -> Price:
    """Rules A and B of the 2001 proposal put the BME price in place of the real-time one at a proxy bus."""
    at_proxy_bus = case.category == WHEEL or (case.category, end) in ((IMPORT, source), (EXPORT, sink))
    return end.bme if case.book == BME_PROPOSAL and at_proxy_bus else end.rt


def balancing_energy_price(end: Location, case: Case) -> Price:
    """ECA B: across a constrained interface an import gets the lower LBMP, and an export pays the higher."""
    if case.book != SCD or case.day < ECA_B_BEGINS:
        return real_time_price(end, case)
    case.rests_on("ECA B is applied to LBMP energy only, and picks SCD or BME by total LBMP, with SCD on a tie.")
    case.rests_on("ECA B's first day, 6 October 2000, is taken from its number.")
    bme_is_worse = end.bme.lbmp < end.rt.lbmp if case.category == IMPORT else end.bme.lbmp > end.rt.lbmp
    at_bme = step("at_bme_price", where(constrained, where(bme_is_worse, 1, 0), 0), FLAG)

    def chosen(part: str) -> Expr:
        return step(f"settled_{part}_price", where(at_bme, getattr(end.bme, part), getattr(end.rt, part)))

    return Price(chosen("energy"), chosen("loss"), chosen("congestion"))


def balancing_tuc_price(end: Location, case: Case) -> Price:
    """MSR-0020: an export that the participant curtails takes the lesser of each SCD and BME component."""
    if case.book != SCD or case.category != EXPORT:
        return real_time_price(end, case)

    def chosen(part: str) -> Expr:
        scd, bme = getattr(end.rt, part), getattr(end.bme, part)
        return step(f"{end.name}_settled_{part}_price", where(curtailed_by_participant, lesser(scd, bme), scd))

    return Price(end.rt.energy, chosen("loss"), chosen("congestion"))
