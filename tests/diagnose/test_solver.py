"""The solver on one load in one hour, and the chaining of hours."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from one_day import flat_prices

from shadow import pipeline
from shadow.diagnose.edits.batch import Batch
from shadow.diagnose.edits.edit import Operator, Target
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.solver.approximate import Estimate
from shadow.diagnose.solver.chains import Link, Stop, longest_chains
from shadow.diagnose.solver.solve import solve
from shadow.diagnose.solver.windows import windows
from shadow.nyiso.loads.role import dam_load_mw

DAY = "2021-02-10"


def trial_of_the_load(billed):
    """We have 100 MW, at $40 of energy and $2 of losses."""
    load = pd.DataFrame([{"load_id": "L", "location": 1, "hour_beginning": f"{DAY} 03:00", "dam_load_mw": 100}])
    bill = pd.DataFrame([{"date": DAY, "hour": 3, "entity": "L", "code": c, "value": v} for c, v in billed.items()])
    request = pipeline.Request({"loads.csv": load} | flat_prices(DAY, "damlbmp", {1: (40, 2, 0)}))
    what_if = WhatIf(pipeline.reconcile(bill, request).diagnosis.with_bill_codes)
    what_if.pending = what_if.comparison.mismatched()
    start = what_if.calendar.hour_start(3)
    batch = Batch.of(Target.of(dam_load_mw.detail), Operator.SET, np.array([0]), start, start + 3600)
    return what_if, what_if.touching(batch), np.array([100.0])


def test_the_window_is_what_every_line_allows():
    found = windows(*trial_of_the_load({404: "-2100.00", 405: "-105.00", 406: "0"}))
    # A cent of tolerance and half a cent of rounding, over the steeper slope of $40 a MW.
    assert (found.low[0], found.high[0]) == pytest.approx((52.5 - 0.015 / 40, 52.5 + 0.015 / 40), abs=1e-6)


def test_the_plainest_value_that_fits_exactly_is_reported():
    (edit,) = solve(*trial_of_the_load({404: "-2100.00", 405: "-105.00", 406: "0"})).batch.edits()
    assert edit.amount == Fraction("52.5")


@pytest.mark.parametrize(
    "billed",
    [
        {404: "-2100.00", 405: "-120.00", 406: "0"},  # 52.5 MW by its energy, and 60 by its losses
        {404: "-2100.00", 405: "-105.00", 406: "5"},  # no MW gives congestion where there is none
        {404: "2100.00", 405: "105.00", 406: "0"},  # a schedule is never negative
    ],
)
def test_no_value_fits(billed):
    assert solve(*trial_of_the_load(billed)).batch.edits() == []


def test_an_estimate_keeps_its_slope_and_knows_how_far_rounding_can_move_it():
    line = (Estimate.moving(np.array([[1.004]])).rounded(2) * Estimate.constant(Fraction(10))).rounded(2)
    assert (line.values[0, 0], line.rounding) == pytest.approx((10.04, 0.005 * 10 + 0.005))


def chains(*stops):
    return [[link.trial for link in chain] for chain in longest_chains(stops)]


def test_a_chain_lasts_while_the_windows_overlap():
    windows = [(0, 5), (4, 9), (6, 7), (6, 8)]
    assert chains(*(Stop([Link(n, *window)], False) for n, window in enumerate(windows))) == [[0, 1], [1, 2, 3]]


def test_a_chain_passes_through_a_quiet_hour_but_does_not_end_in_one():
    assert chains(*(Stop([Link(n, 0, 1)], quiet) for n, quiet in enumerate([True, False, True, False, True]))) == [
        [1, 2, 3]
    ]


def test_a_stretch_that_stops_short_of_its_hours_end_is_not_continued():
    assert chains(Stop([Link(0, 0, 1, open_right=False)], False), Stop([Link(1, 0, 1)], False)) == []
