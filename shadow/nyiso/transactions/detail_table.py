"""The determinant labels of NYISO's 2021 training, as its Decision Support System prints them."""

from shadow.common.units import MW, PRICE, SECONDS
from shadow.model.tables import Quantity, Table, Time
from shadow.nyiso.transactions.schedules import TRANSACTION_ID


def _reported(key: str, unit: str, *labels: str) -> Quantity:
    return Quantity(
        key,
        unit,
        column=f"iso:{key}",
        aliases=labels,
        optional=True,
        decimals=6,
        between=(0, 3600) if unit == SECONDS else None,
        if_outside="Export the detail again.",
    )


DETAIL = Table(
    "iso_detail",
    entity=TRANSACTION_ID,
    time=Time.INTERVAL_ENDS,
    needs_one_value=True,
    values=[
        _reported("interval_seconds", SECONDS, "RTD Interval Seconds"),
        _reported(
            "dam_profile_mw",
            MW,
            "Hr DAM Energy Profile (MW)",
            "DAM Energy Profile (MW)",
            "Hr DAM Internal Bilateral (MW)",
        ),
        _reported("dam_sched_mw", MW, "Hr DAM Sched Trans (MW): Trans", "Hr DAM Sched Trans: Trans (MW)"),
        _reported("rt_profile_mw", MW, "Hr RT Energy Profile (MW)", "Hr RT Internal Bilateral (MW)"),
        _reported("rt_sched_mw", MW, "RTD RT Sched Trans (MW): Trans", "RTD RT Sched Trans: Trans (MW)"),
        *(
            _reported(f"{end}.{market}_{part}_price", PRICE, f"{prefix} {word} Price: {side} ($/MWh)")
            for market, prefix in (("dam", "Hr DAM"), ("rt", "RTD RT"))
            for part, word in (("energy", "Energy"), ("loss", "Loss"), ("congestion", "Cong"))
            for end, side in (("source", "Src"), ("sink", "Sink"))
        ),
    ],
)
