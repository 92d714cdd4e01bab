"""The rule layer against plain Fractions, with values that overflow 64 bits."""

import operator
from fractions import Fraction

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from one_day import settle
from shadow.sample_bills.calculator import rounded

from shadow.common.exact import Exact
from shadow.model.determinants import Determinant
from shadow.model.sources.market_wide import IntervalLength
from shadow.rules.engine.evaluate import Evaluation
from shadow.rules.language import expr

ROWS, SLOTS = 3, 4
TERMS = [expr.read(Determinant(name, "", "", IntervalLength())) for name in "abc"]
edges = st.sampled_from([0, 1, 5, 2**31, 2**62, 2**63 - 1, 3_037_000_500]).flatmap(lambda n: st.sampled_from([n, -n]))
integers = st.integers(-1000, 1000) | st.integers(-(2**63) + 1, 2**63 - 1) | edges | st.integers(-(10**30), 10**30)
grids = st.tuples(
    st.lists(integers, min_size=ROWS * SLOTS, max_size=ROWS * SLOTS), st.sampled_from([1, 2, 100, 1000, 3600, 10**25])
)


def pointwise(build, plain):
    def combine(*parts):
        def values(env):
            return [
                None if None in cells else plain(*cells)
                for cells in zip(*(part[1](env) for part in parts), strict=True)
            ]

        return build(*(part[0] for part in parts)), values

    return combine


def where(a, b, then, otherwise):
    def values(env):
        cells = zip(*(part[1](env) for part in (a, b, then, otherwise)), strict=True)
        return [None if None in (x, y) else yes if x > y else no for x, y, yes, no in cells]

    return expr.where(a[0] > b[0], then[0], otherwise[0]), values


def summed(part):
    def values(env):
        rows = np.array(part[1](env), object).reshape(ROWS, SLOTS).tolist()
        return [None if None in row else sum(row) for row in rows for _ in row]

    return expr.summed(expr.step("x", part[0] + TERMS[0] * 0)), values


def grow(trees):
    binary = [(op, op) for op in (operator.add, operator.sub, operator.mul)] + [(expr.lesser, min), (expr.greater, max)]
    binary.append((operator.truediv, lambda a, b: a / b if b else None))
    unary = [
        (operator.neg, operator.neg),
        (lambda x: x / 3600, lambda x: x / 3600),
        (lambda x: expr.greater(x, 0), lambda x: max(x, Fraction(0))),
    ]
    unary += [(lambda x, n=n: expr.rounded(x, n), lambda x, n=n: rounded(x, n)) for n in (0, 2, 4)]
    return st.one_of(
        *(st.builds(pointwise(*pair), trees, trees) for pair in binary),
        *(st.builds(pointwise(*pair), trees) for pair in unary),
        st.builds(where, trees, trees, trees, trees),
        st.builds(summed, trees),
    )


formulas = st.recursive(
    st.sampled_from([(term, lambda env, n=n: env[n]) for n, term in enumerate(TERMS)]), grow, max_leaves=7
)


@settings(max_examples=400)
@given(formulas, st.lists(grids, min_size=3, max_size=3))
def test_any_formula_equals_fraction_arithmetic(formula, inputs):
    tree, plain = formula
    exact = {
        term: Exact.of(np.array(nums, object).reshape(ROWS, SLOTS), den)
        for term, (nums, den) in zip(TERMS, inputs, strict=True)
    }
    result = Evaluation(Exact, exact.__getitem__)(tree)
    parts = result.numerators, np.asarray(result.denominators, object), 0 if result.gap is None else result.gap
    cells = zip(*(np.broadcast_to(part, (ROWS, SLOTS)).ravel().tolist() for part in parts), strict=True)
    assert [None if gap else Fraction(num, den) for num, den, gap in cells] == plain(
        [[Fraction(n, den) for n in nums] for nums, den in inputs]
    )


def test_the_rights_ratio_does_not_wrap_at_the_largest_inputs():
    mw, right = {"A": Fraction("99999.999"), "B": Fraction("77777.777")}, Fraction("91234.567")
    tables = {
        "transactions": [
            {"transaction_id": n, "type": "TUC", "category": "Wheel", "source": 1, "sink": 2, "gtr_id": "G"} for n in mw
        ],
        "schedules": [
            {"transaction_id": n, "hour_beginning": "2024-01-05 03:00", "dam_sched_mw": float(q), "rt_sched_mw": 0}
            for n, q in mw.items()
        ],
        "gtrs": [{"gtr_id": "G", "source": 1, "sink": 2, "summer_mw": 1, "winter_mw": float(right)}],
    }
    lines = settle("2024-01-05", tables, dam={1: (0, 0, 6543.21), 2: (0, 0, -7654.33)})
    for name, q in mw.items():
        assert Fraction(lines[name, "503"]) == rounded(q * Fraction("-14197.54") * (1 - right / sum(mw.values())), 2)
