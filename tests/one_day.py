"""One day of flat prices and one scheduled hour, for examples that are worked out by hand."""

from datetime import datetime, timedelta
from decimal import Decimal

import pandas as pd

import shadow

PRICE_COLUMNS = [
    "Time Stamp",
    "PTID",
    "LBMP ($/MWHr)",
    "Marginal Cost Losses ($/MWHr)",
    "Marginal Cost Congestion ($/MWHr)",
]


def flat_prices(day, dataset, components):
    """`components` gives energy, losses and congestion by PTID."""
    start = datetime.fromisoformat(day)
    minutes = range(5, 1441, 5) if dataset == "realtime" else range(0, 1440, 60)
    rows = []
    for minute in minutes:
        for ptid, parts in components.items():
            energy, loss, congestion = (Decimal(str(part)) for part in parts)
            rows.append(
                [
                    f"{start + timedelta(minutes=minute):%m/%d/%Y %H:%M:%S}",
                    ptid,
                    energy + loss - congestion,
                    loss,
                    congestion,
                ]
            )
    return {f"{dataset}.csv": pd.DataFrame(rows, columns=PRICE_COLUMNS)}


def settle(day, tables, dam=None, rt=None, bme=None, **settings):
    """{(entity, code): value} for hour 3, and for the daily codes."""
    data = {f"{name}.csv": pd.DataFrame(rows) for name, rows in tables.items()}
    for dataset, components in (("damlbmp", dam), ("realtime", rt), ("hamlbmp", bme)):
        data |= flat_prices(day, dataset, components) if components else {}
    frame = shadow.settle(data, start=day, end=day, settings=settings)
    frame = frame[frame["hour"].isna() | (frame["hour"] == 3)]
    return {
        (entity, code): value
        for entity, code, value in zip(frame["entity"], frame["code"], frame["value"], strict=True)
    }


def transaction(kind, prices, day="2021-02-10", bme=None, settings=None, hub="", **schedule):
    """{code: value} for one transaction from PTID 1 to PTID 2, at the same prices day-ahead and in real time."""
    type_, category = kind.split()
    ends = {"LBMP Import": (1, 24008), "LBMP Export": (24008, 2)}.get(kind, (1, 2))
    mw = dict.fromkeys(("dam_profile_mw", "dam_sched_mw", "rt_profile_mw", "rt_sched_mw"), 0)
    tables = {
        "transactions": [
            {"transaction_id": "T", "type": type_, "category": category, "source": ends[0], "sink": ends[1], "hub": hub}
        ],
        "schedules": [{"transaction_id": "T", "hour_beginning": f"{day} 03:00", **mw, **schedule}],
    }
    return {code: value for (_, code), value in settle(day, tables, prices, prices, bme, **settings or {}).items()}


def amounts(lines, *codes):
    return [lines[str(code)] for code in codes]


def dollars(*texts):
    return [Decimal(text) for text in texts]
