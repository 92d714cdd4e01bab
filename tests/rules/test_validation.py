"""A rule that would give wrong figures is refused when it loads. One that is sound gives the figure worked out here."""

from decimal import Decimal

import pandas as pd
import pytest
from one_day import flat_prices

from shadow import pipeline
from shadow.common.problems import InputError
from shadow.common.units import MW
from shadow.market.constants import RTC
from shadow.model.roles import Input
from shadow.model.settings import Settings
from shadow.model.tables import DeclarationError
from shadow.nyiso.built_in import built_in
from shadow.nyiso.formulas import hourly_dollars, interval_mwh
from shadow.nyiso.loads.role import LOAD, LOADS, dam_load_mw, zone
from shadow.nyiso.transactions import role as transactions
from shadow.rules.engine.book import RuleBook
from shadow.rules.language.declare import Line, rule
from shadow.rules.language.expr import rounded, sum_of_hours
from shadow.rules.language.lbmp import Location
from shadow.rules.language.shared_tables import rate
from shadow.rules.language.terms import price

DAY = "2021-02-10"
LOAD_ROWS = [
    {"load_id": "L", "location": 1, "hour_beginning": f"{DAY} {hour:02d}:00", "dam_load_mw": mw}
    for hour, mw in ((3, 100), (4, 200))
]


def loaded(*formulas, applies=LOADS, **about):
    rules = [rule(f"Made-up {n}", applies=applies, **about)(formula) for n, formula in enumerate(formulas)]
    return built_in().extended(rules=rules)


def settled(catalogue, code, **tables):
    data = {f"{name}.csv": pd.DataFrame(rows) for name, rows in {"loads": LOAD_ROWS, **tables}.items()}
    data |= flat_prices(DAY, "damlbmp", {1: (10, 0, 0)}) | flat_prices(DAY, "realtime", {1: (30, 0, 0)})
    expected = pipeline.settle(pipeline.Request(data, catalogue=catalogue)).expected
    assert expected.gaps == []
    lines = [lines for lines in expected.codes() if lines.column.codes.at(lines.grain) == code]
    return [Decimal(int(amount)) / 10**6 for some in lines for amount in some.amounts]


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (rounded(transactions.sink.dam.energy, 2), "that is the transaction role's sink"),
        (rounded(transactions.dam_sched_mw, 2), "the schedules table is not one of the load role's"),
        (rounded(zone.rt.energy, 2), "a value for each interval"),
        (dam_load_mw / 3, "is not rounded"),
    ],
)
def test_an_hourly_line_that_cannot_be_right(value, words):
    with pytest.raises(DeclarationError, match=words):
        loaded(lambda r, case: [Line(560, 790, "", value)])


def test_a_place_or_a_price_that_the_role_lacks():
    with pytest.raises(DeclarationError, match="no place called sink"):
        Location(LOAD, "sink")
    with pytest.raises(DeclarationError, match="no energy price settles anything"):
        price(RTC, "energy", LOAD, "zone")


def test_a_trait_that_the_role_lacks():
    with pytest.raises(DeclarationError, match="no trait called category"):
        loaded(lambda r, case: [Line(560, 790, "", rounded(dam_load_mw, 2 if case.category else 1))])


def test_a_fault_in_only_one_case_is_found():
    def formula(r, case):
        value = dam_load_mw if case.setting("rounding") == "hour" else transactions.dam_sched_mw
        return [Line(560, 790, "", rounded(value, 2))]

    with pytest.raises(DeclarationError, match="schedules table"):
        loaded(formula)


def test_a_daily_line_must_sum_its_hours():
    with pytest.raises(DeclarationError, match="changes by the hour: sum it"):
        loaded(lambda r, case: [Line(None, 790, "", rounded(-dam_load_mw, 2))])


def test_hours_are_summed_into_a_day_and_rounded_once():
    catalogue = loaded(lambda r, case: [Line(None, 790, "", rounded(sum_of_hours(-dam_load_mw / 800), 2))])
    assert settled(catalogue, "790") == [Decimal("-0.38")]  # 300 / 800 = 0.375
    catalogue = loaded(lambda r, case: [Line(None, 790, "", rounded(sum_of_hours(-dam_load_mw / 21_000), 3))])
    assert settled(catalogue, "790") == [Decimal("-0.014")]  # 0.01429; each hour rounded would give 0.005 + 0.010


def test_two_rules_with_the_same_codes_for_the_same_positions():
    def formula(r, case):
        return [Line(560, 790, "", rounded(dam_load_mw, 2))]

    with pytest.raises(DeclarationError, match="same codes for the same positions"):
        loaded(formula, formula)


def test_a_rate_that_only_one_branch_reads_is_known():
    export_rate = rate("export_rate", "$/MWh", "export rate")

    def formula(r, case):
        factor = export_rate if case.category == "export" else 1
        return [Line(560, 790, "", rounded(transactions.dam_sched_mw * factor, 2))]

    tables = {
        "transactions": [{"transaction_id": "T", "type": "LBMP", "category": "Export", "source": "", "sink": 1}],
        "schedules": [{"transaction_id": "T", "hour_beginning": f"{DAY} 03:00", "dam_sched_mw": 8, "rt_sched_mw": 8}],
        "rates": [{"name": "export_rate", "entity": "", "start_date": DAY, "end_date": DAY, "value": "0.25"}],
    }
    assert settled(loaded(formula, applies=transactions.LBMP_TRANSACTIONS), "560", **tables) == [2]  # 8 x 0.25


def test_a_loads_rule_may_read_a_real_time_price():
    def formula(r, case):
        r.dollars = interval_mwh(dam_load_mw, case) * zone.rt.energy
        return [Line(560, 790, "", hourly_dollars(r.dollars, case))]

    assert settled(loaded(formula), "560") == [3_000, 6_000]  # 100 and 200 MWh at $30


def test_a_line_in_mw():
    assert settled(loaded(lambda r, case: [Line(560, 790, "", rounded(dam_load_mw, 3), MW)]), "560") == [100, 200]


def test_a_dormant_rule_sleeps_until_its_input_is_given_and_says_what_that_is():
    fee = rate("made_up_fee", "$/MWh", "fee")
    catalogue = loaded(lambda r, case: [Line(560, 790, "", rounded(-fee * dam_load_mw, 2))], wakes_with=[fee])
    assert settled(catalogue, "560") == []
    rates = [{"name": "made_up_fee", "entity": "", "start_date": DAY, "end_date": DAY, "value": "0.5"}]
    assert settled(catalogue, "560", rates=rates) == [-50, -100]
    with pytest.raises(InputError, match="Add made_up_fee in the rates table"):
        RuleBook(catalogue, Settings(), given={Input("loads")}).look_up("560")


def test_one_catalogues_rules_do_not_reach_the_next():
    loaded(lambda r, case: [Line(560, 790, "", rounded(dam_load_mw, 2))])
    assert settled(None, "560") == []
