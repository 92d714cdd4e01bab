"""Formulas that users write: their values against plain Fractions, and text that must be refused."""

import operator
from fractions import Fraction
from random import Random

import numpy as np
import pytest
from shadow.sample_bills.calculator import rounded
from support import shadow

from shadow.common.exact import Exact
from shadow.common.quoting import toml_value
from shadow.nyiso.loads.role import bilateral_mwh, dam_load_mw, metered_mwh
from shadow.rules.declared.formula_text import BadFormula, Names, parse
from shadow.rules.engine.evaluate import Evaluation

TERMS = {"a": dam_load_mw, "b": metered_mwh, "zone.c": bilateral_mwh}
OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": lambda a, b: a / b if b else None}
COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
ROWS = 6


def each(how, *columns):
    return [None if None in cells else how(*cells) for cells in zip(*columns, strict=True)]


def random_formula(random, values, depth):
    """Its text, and its value in each row, with None after a zero divisor."""
    if depth == 0 or random.random() < 0.15:
        text = random.choice([*values, *values, "0", "3", "0.1", ".25", "1234567.000001"])
        return text, values.get(text) or [Fraction(text)] * ROWS
    (a, x), (b, y), (c, z) = (random_formula(random, values, depth - 1) for _ in range(3))
    kind = random.choice(
        [*OPERATORS, *OPERATORS, *COMPARISONS, "lesser", "greater", "where", "where", "rounded", "minus"]
    )
    if kind in OPERATORS:
        return f"({a} {kind} {b})", each(OPERATORS[kind], x, y)
    if kind in COMPARISONS:
        return f"({a} {kind} {b})", each(lambda p, q: Fraction(COMPARISONS[kind](p, q)), x, y)
    if kind == "where":
        return f"where({a}, {b}, {c})", [None if p is None else q if p else r for p, q, r in zip(x, y, z, strict=True)]
    if kind == "rounded":
        places = random.randrange(7)
        return f"rounded({a}, {places})", each(lambda p: rounded(p, places), x)
    if kind == "minus":
        return f"(-{a})", each(operator.neg, x)
    return f"{kind}({a}, {b}, {c})", each(min if kind == "lesser" else max, x, y, z)


def test_random_formulas_equal_fraction_arithmetic():
    random, compared = Random(13), 0
    for _ in range(600):
        units = {
            name: [random.choice([0, 1000, random.randint(-(10**9), 10**9)]) for _ in range(ROWS)] for name in TERMS
        }
        text, wanted = random_formula(random, {n: [Fraction(u, 1000) for u in some] for n, some in units.items()}, 3)
        leaves = {TERMS[name]: Exact.of(np.array(some)[:, None], 1000) for name, some in units.items()}
        value_of = Evaluation(Exact, leaves.get)
        try:
            value = value_of(parse(text, Names(TERMS)))
        except BadFormula as error:
            assert "divides by zero" in error.cause, text  # noqa: PT017
            continue
        gaps = np.broadcast_to(0 if value.gap is None else value.gap, (ROWS, 1))
        found = [None if gap else Fraction(n, d) for (n,), (d,), (gap,) in zip(*value.ratios(ROWS), gaps, strict=True)]
        assert found == wanted, text
        compared += 1
    assert compared > 500


def test_operators_bind_as_in_arithmetic():
    value = Evaluation(Exact, None)(parse("2 + 3 * 4 - 6 / 3 / 2 - -1", Names(TERMS)))
    assert Fraction(int(value.numerators[0, 0]), value.denominators) == 14


def refused(tmp_path, formula, *words, entry='applies = ["load"]\ndaily = 4101'):
    (tmp_path / "shadow.toml").write_text(
        f'[[charges]]\nname = "Fee"\nformula = {toml_value(formula)}\n{entry}\n', "utf-8"
    )
    return shadow("rules", "--settings", tmp_path / "shadow.toml").refused("shadow.toml", *words)


HOSTILE = [
    "open('ran', 'w')",
    "__import__('os').mkdir('ran')",
    "exec(dam_load_mw)",
    "dam_load_mw.__class__",
    "zone.dam_lbmp.real",
    "().__class__",
    "lesser.__call__(1, 2)",
    "9 ** 9 ** 9 ** 9",
    "1 << 99999999",
    "1e999999999",
    "0x10",
    "1_000",
    "1j",
    "True",
    "None",
    "...",
    "1 if 1 else 2",
    "1 and 2",
    "not 1",
    "1 is 1",
    "1 < 2 < 3",
    "lambda: 1",
    "[1][0]",
    "(x := 1)",
    "greater(*zone)",
    "greater(a=1, b=2)",
    "rounded(1, 999999999)",
    "rounded(1, -1)",
    "await zone",
    "import os",
    "1; 2",
    "1 # + 2",
    "1 \0",
    "(" * 400 + "1" + ")" * 400,
    "-" * 900 + "1",
    "1" + "+1" * 400,
    "9" * 900,
    "1+" * 9_000 + "1",
    "greater(" + "1," * 400 + "1)",
    "1 / (2 - 2)",
    "1 // 2",
    "5 % 2",
    " ",
    "\N{FULLWIDTH DIGIT ONE}",
    "(1",
    "1,2",
]


@pytest.mark.parametrize("formula", HOSTILE, ids=lambda formula: ascii(formula[:20]))
def test_hostile_text_is_refused_and_nothing_runs(tmp_path, monkeypatch, formula):
    monkeypatch.chdir(tmp_path)
    assert refused(tmp_path, formula, "line 3")
    assert [path.name for path in tmp_path.iterdir()] == ["shadow.toml"]


def test_damaged_text_is_a_formula_or_is_refused():
    random, good = Random(5), "where(a >= 1.5, -rounded(b * zone.c, 2), lesser(a, 0)) / 3"
    refusals = 0
    for _ in range(3_000):
        text = list(good)
        for _ in range(random.randint(1, 4)):
            text[random.randrange(len(text))] = random.choice([*"()*/.,=<'_[\\\n0", "", "**", " if ", "import "])
        try:
            parse("".join(text), Names(TERMS))
        except BadFormula:
            refusals += 1
    assert 2_500 < refusals < 3_000


def test_an_error_points_at_its_place_and_gives_the_nearest_name(tmp_path):
    assert refused(tmp_path, "-2 * dam_lod_mw", 'character 6 ("dam_lod_mw")', "The nearest is dam_load_mw")


@pytest.mark.parametrize(
    ("formula", "entry", "words"),
    [
        ("withdrawal_mwh * zone.rt_lbmp", 'applies = "load"\nhourly = 600', "would count in every one"),
        ("metered_mwh * interval_seconds", 'applies = "load"\nhourly = 600', "the hour's metered_mwh"),
        ("withdrawal_mwh", 'applies = ["export", "import"]\nhourly = 600', "no term called withdrawal_mwh"),
        ("sink.dam_lbmp", 'applies = "load"\nhourly = 600', "no term called sink.dam_lbmp"),
        ("5", 'applies = "load"\nhourly = 600', "Give only a daily code"),
        ("5", 'applies = "loads"\ndaily = 600', "The nearest is load"),
        ("5", 'applies = "load"', "an hourly or a daily code"),
        ("5", 'applies = "load"\ndaily = 600\nrates = ["dam_load_mw"]', "the name of something else"),
        ("dam_load_mw", 'applies = "load"\nhourly = 404\nreplaces = true', "several dollar lines"),
        ("dam_load_mw", 'applies = "load"\nhourly = 600\nreplaces = true', "no line with these codes"),
        ("tcc_mw", 'applies = "tcc"\ndaily = 904', "Add replaces = true"),
    ],
)
def test_an_entry_that_cannot_be_right(tmp_path, formula, entry, words):
    assert refused(tmp_path, formula, words, entry=entry)


def test_the_terms_are_listed():
    text = shadow("rules", "--terms").text
    assert all(
        term in text for term in ("withdrawal_mwh", "source.rt_lbmp", "zone.dam_lbmp", "actual_mw", "lse_load_mwh")
    )
