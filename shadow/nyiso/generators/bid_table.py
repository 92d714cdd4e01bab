"""A generator's bids: a minimum, a start-up cost and rising steps, for each market and hour."""

from collections.abc import Iterator

import numpy as np

from shadow.common.arrays import BLANK
from shadow.common.problems import Problem
from shadow.common.units import DOLLARS, MW, PRICE
from shadow.model.facts import Facts
from shadow.model.roles import RowsNotice
from shadow.model.tables import DA, RT, Id, Quantity, Table, Time, Word

STEPS = range(1, 12)
_NAME = "bids"


def bid_table(entity: Id) -> Table:
    steps = (
        Quantity(f"{name}_{n}", unit, f"{label} of step {n}", optional=True)
        for n in STEPS
        for name, unit, label in (("mw", MW, "last MW"), ("price", PRICE, "price"))
    )
    return Table(
        _NAME,
        entity=entity,
        time=Time.HOURS,
        one_row_per=Word("market", (DA, RT), synonyms={"dam": "da", "day_ahead": "da", "rtm": "rt", "real_time": "rt"}),
        values=[
            Quantity("min_gen_mw", MW, "minimum generation"),
            Quantity("min_gen_cost", DOLLARS, "cost of an hour at minimum generation"),
            Quantity("startup_cost", DOLLARS, "start-up cost"),
            *steps,
        ],
        advice="Check the bid against the one that NYISO accepted, after any mitigation.",
        attach=["The bids as NYISO accepted them."],
        notes="Up to 11 steps, whose MW must rise from `min_gen_mw`. The last price goes on beyond its MW",
    )


def misshapen_bids(facts: Facts) -> Iterator[RowsNotice]:
    bids = facts.keyed[_NAME]
    blank = np.full(len(bids.keys), BLANK)
    before, name = bids.columns.get("min_gen_mw", blank), "min_gen_mw"
    for n in STEPS:
        mw, price = (bids.columns.get(f"{column}_{n}", blank) for column in ("mw", "price"))
        for rows, cause, remedy in (
            (
                (mw == BLANK) != (price == BLANK),
                f"Only one of mw_{n} and price_{n} is filled in.",
                "Give both, or neither.",
            ),
            (
                (mw != BLANK) & (before == BLANK),
                f"mw_{n} follows a blank {name}.",
                "Number the steps from 1, with no hole.",
            ),
            (
                (mw != BLANK) & (mw <= before),
                f"mw_{n} is not above {name}.",
                "Give each step its last MW, and not its width. Leave a step that is not used blank.",
            ),
        ):
            yield RowsNotice(bids.origin[rows], Problem(cause, remedy))
        before, name = mw, f"mw_{n}"
