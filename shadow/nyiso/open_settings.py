"""The settings for what NYISO's documents leave open, besides the sign of a charge."""

from __future__ import annotations

from collections.abc import Iterator
from typing import get_args

from shadow.market.constants import RTD
from shadow.model.settings import CENTS, Category, Changes, OpenSetting, Settings, toggled


def _roundings(settings: Settings, book: str) -> Iterator[Changes]:
    """The two act on the same lines, so neither may mend any by itself."""
    for rounding in ("hour", "interval"):
        for places in (None, 0, 1, 2, 3, 4, 5):
            pair = {"rounding": rounding, "interval_mwh_decimals": places}
            if change := {name: value for name, value in pair.items() if value != getattr(settings, name)}:
                yield change


def _credits(settings: Settings, book: str) -> Iterator[Changes]:
    for category in get_args(Category):
        yield {TUC_CREDIT.name: toggled(TUC_CREDIT.in_force(settings, book), category, get_args(Category))}


TUC_CREDIT = OpenSetting(
    "balancing_tuc_credit",
    why="the training charges only increases; draft MSR-0020 also credits an export's decrease",
    effect="credits decreases in balancing TUC for other categories, which moves real money",
    alternatives=_credits,
    samples=(get_args(Category),),
    least_evidence=1,  # no determinant can mimic a credit
    default=lambda book: () if book == RTD else ("export",),
)
OPEN_SETTINGS = [
    OpenSetting(
        "rounding",
        why="the training rounds each interval, and production rounding is unpublished",
        effect="rounds dollars at another step",
        alternatives=_roundings,
        samples=("hour", "interval"),
        most_cents=20,  # half a cent in each of 13 intervals and three components
    ),
    OpenSetting(
        "interval_mwh_decimals",
        why="two training examples round an interval's MWh before pricing it",
        effect="rounds each interval's MWh another way",
        alternatives=lambda settings, book: (),
        samples=(None, 2),
        most_cents=600,  # at two decimals and $100 a MWh
    ),
    OpenSetting(
        CENTS,
        why="no document says that fractions of a cent are rounded, and not cut off",
        effect="treats fractions of cents another way",
        alternatives=lambda settings, book: [{CENTS: "truncate" if settings.cents == "round" else "round"}],
        samples=("round",),  # the other changes only a line's last step
        least_evidence=4,
        most_cents=3,
    ),
    TUC_CREDIT,
    OpenSetting(
        "hub_rt",
        why="the training does not say whether a hub settles its whole real-time MW or the change",
        effect="settles other real-time MW at a hub, which moves real money",
        alternatives=lambda settings, book: [{"hub_rt": "whole" if settings.hub_rt == "increment" else "increment"}],
        samples=("increment", "whole"),
        least_evidence=2,
    ),
]
