"""The pieces that several settlements share: rounding, and the lines of energy and of a TUC."""

from __future__ import annotations

from collections.abc import Sequence

from shadow.common.units import MWH
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Line, Total
from shadow.rules.language.expr import Expr, Steps, greater, rounded, step, summed
from shadow.rules.language.lbmp import Price
from shadow.rules.language.terms import interval_seconds

Codes = Sequence[int | None]

UNCONFIRMED = "No NYISO document confirms this formula or its codes: both are our decision."


def interval_mwh(mw: Expr, case: Case) -> Expr:
    mwh = mw * interval_seconds / 3600
    places = case.setting("interval_mwh_decimals")
    return mwh if places is None else rounded(mwh, places)


def hourly_mwh(mwh: Expr) -> Expr:
    return rounded(summed(mwh) if mwh.has_slots else mwh, 4)


def hourly_dollars(dollars: Expr, case: Case) -> Expr:
    """An hour's component, rounded once to the cent. Under `rounding = "interval"`, each interval is."""
    if not dollars.has_slots:
        return rounded(dollars, 2)
    if case.setting("rounding") == "interval":
        return summed(step(f"{dollars.detail}_to_cent", rounded(dollars, 2)))
    return rounded(summed(dollars), 2)


def price_energy(r: Steps, price: Price) -> None:
    """Price `r.mwh`. Energy sold is positive."""
    r.energy = r.mwh * price.energy
    r.losses = r.mwh * price.loss
    r.congestion = -r.mwh * price.congestion


def energy_lines(r: Steps, case: Case, hourly: Codes, daily: Codes, gross: Expr | None = None) -> list[Line | Total]:
    """MWh, energy, losses and congestion, and their total if there is a fifth code."""
    gross = greater(r.mwh, -r.mwh) if gross is None else gross
    priced = summed(step("gross_mwh", gross)) if gross.has_slots else gross
    lines: list[Line | Total] = [
        Line(hourly[0], daily[0], "MWh", hourly_mwh(r.mwh), MWH),
        Line(hourly[1], daily[1], "energy", hourly_dollars(r.energy, case), price_rounding_mwh=priced),
        Line(hourly[2], daily[2], "losses", hourly_dollars(r.losses, case)),
        Line(hourly[3], daily[3], "congestion", hourly_dollars(r.congestion, case)),
    ]
    return lines if len(hourly) == 4 else [*lines, Total(hourly[4], daily[4])]


def price_tuc(r: Steps, source: Price, sink: Price) -> None:
    """Charge `r.mwh` for the losses and congestion between two locations."""
    r.losses = -r.mwh * (sink.loss - source.loss)
    r.congestion = r.mwh * (sink.congestion - source.congestion)


def tuc_lines(r: Steps, case: Case, hourly: Codes, daily: Codes, congestion: Expr) -> list[Line | Total]:
    return [
        Line(hourly[0], daily[0], "MWh", hourly_mwh(r.mwh), MWH, keeps_sign=True),
        Line(hourly[1], daily[1], "losses", hourly_dollars(r.losses, case)),
        Line(hourly[2], daily[2], "congestion", hourly_dollars(congestion, case)),
        Total(hourly[3], daily[3]),
    ]
