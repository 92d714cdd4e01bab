"""One family's lines, billed beside expected."""

from datetime import date
from decimal import Decimal

import numpy as np

from shadow.common.amounts import CENT
from shadow.compare.ids import LineSetIds
from shadow.compare.tieout import MATCHED, MISMATCHED, NO_LINE, UNCHECKED, Aligned
from shadow.market.calendar import Calendar
from shadow.market.grain import Grain
from shadow.model.bill import BilledCode
from shadow.model.settings import Settings, Tolerance
from shadow.nyiso.built_in import built_in
from shadow.rules.engine.book import RuleBook
from shadow.rules.engine.ledger import Lines

LOSSES, CONGESTION, TOTAL = 1, 2, 3


def judged(expected, billed, gaps=(), repeated=(), **settings):
    """DAM TUC in cents. `expected` has each key's losses and congestion, and `billed` each column's lines."""
    family, _ = RuleBook(built_in(), Settings(**settings)).codes["504", Grain.HOUR]
    amounts = np.array([[0, *parts, sum(parts)] for parts in expected.values()]).T * CENT
    gap = np.array([[key in gaps for key in expected]] * 4, np.int32)
    codes = {
        column: BilledCode(
            np.array(list(lines)), np.array(list(lines.values())) * CENT, np.ones(len(lines)), np.array(repeated)
        )
        for column, lines in billed.items()
    }
    aligned = Aligned.of(family, Grain.HOUR, Lines(np.array(list(expected)), amounts, gap), codes)
    counted = np.zeros(aligned.billed.shape, bool)
    counted[aligned.dollar_columns] = True
    return aligned.judged(Tolerance(dollars=Decimal("0.01")), aligned.dollar_columns, counted)


def test_each_line_gets_one_status():
    tieout = judged(dict.fromkeys((1, 2, 3, 4), (60, 40)), {TOTAL: {1: 101, 2: 102, 4: 999, 5: 7}}, gaps=[4])
    # A cent off, two cents off, not billed, not known, and not ours.
    assert tieout.status[TOTAL].tolist() == [MATCHED, MISMATCHED, MISMATCHED, UNCHECKED, MISMATCHED]
    assert (tieout.difference // CENT).tolist() == [0, 2, -100, 0, 7]
    assert (tieout.status[LOSSES] == NO_LINE).all()


def test_a_total_counts_in_place_of_its_parts_and_is_held_against_them():
    tieout = judged(
        {1: (60, 40), 2: (60, 40)}, {LOSSES: {1: 70, 2: 60}, CONGESTION: {1: 40, 2: 40}, TOTAL: {1: 110, 2: 110}}
    )
    assert ((tieout.difference // CENT).tolist(), tieout.unfooted.tolist()) == ([10, 10], [False, True])


def test_parts_count_where_there_is_no_total():
    assert judged({1: (60, 40)}, {LOSSES: {1: 70}, CONGESTION: {1: 45}}).difference.tolist() == [15 * CENT]


def test_a_bill_with_the_other_sign():
    assert judged({1: (60, 40)}, {TOTAL: {1: -100}}, charges_positive=["transaction"]).status[TOTAL].tolist() == [
        MATCHED
    ]


def test_a_line_of_zero_that_stands_twice_is_a_mismatch():
    assert judged({1: (0, 0)}, {TOTAL: {1: 0}}, repeated=[1]).status[TOTAL].tolist() == [MISMATCHED]


def test_an_id_gives_its_parts_back():
    calendar = Calendar(date(2024, 3, 9), date(2024, 3, 11))
    ids = LineSetIds(calendar, entity_count=5, grains=[Grain.HOUR, Grain.DAY] * 4)
    hour, day = ids.of(np.array([6, 7]), calendar.key(np.array([4, 4]), np.array([2, 2]))).tolist()
    assert (ids.parts(hour), ids.parts(day)) == ((6, 4, 2), (7, 4, 2))
    assert ids.moment(np.array(hour)) != ids.moment(np.array(day))
