"""Charges that only the settings define. Their bills are worked out here, in plain loops."""

import re
import shutil
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction

import pandas as pd
import pytest
from office import COMPANY
from one_day import flat_prices
from shadow.sample_bills.calculator import hours_of, rounded
from shadow.sample_bills.fleet_calculator import FleetCalculator
from support import EXACT, ROOT, packet, recalculated, shadow

import shadow as api

PAGE = (ROOT / "docs/charges.md").read_text("utf-8")
RECIPES = "".join(re.findall(r"^```toml\n(.*?)^```", PAGE.partition("## Correcting")[0], re.S | re.M))


def recipe_lines(office):
    world, fleet, lines = office.world, office.ours, defaultdict(Fraction)
    fleet.rates |= {("station_rate", ""): Fraction("0.0731"), ("injection_rate", ""): Fraction("0.31")}
    for day in world.days:
        for label, hour in hours_of(day):
            owed = defaultdict(Fraction)
            pool = fleet.costs[hour]["residual_pool"] = Fraction(900 - 71 * label)
            load, _, exports, wheels = world.market_hourly[hour]
            for name, _, mwh in FleetCalculator(world, fleet).withdrawn(hour):
                payer = "CO" if name in COMPANY["billed_to"]["CO"] else name
                owed[payer, 610] -= Fraction("0.0731") * mwh
                owed[payer, 611] += pool * mwh / (load + exports + wheels)
            for name in fleet.generators:
                for end, seconds in world.intervals[hour]:
                    mwh = fleet.generator_actuals[name, end]["actual_mw"] * seconds / 3600
                    owed[name, 612] -= Fraction("0.31") * max(mwh, 0)
                    owed[name, 614] -= Fraction("0.87") * max(-mwh, 0)
            for (name, code), dollars in owed.items():
                lines[day, label, name, code] = rounded(dollars, 2)
                lines[day, None, name, code + 202] += rounded(dollars, 2)
        lines |= {(day, None, name, 4101): Fraction("-12.5") for name in ("VIRTUAL-1", "VIRTUAL-2")}
    return dict(lines)


def test_the_recipes_tie_exactly(office):
    result = office.reconcile(recipe_lines(office) | office.lines(**COMPANY), toml=EXACT + RECIPES, **COMPANY)
    assert (result.ties(), result.lines["no_rule"]) == (True, 0)
    shown = shadow("rules", 611, "--settings", office.folder / "data/shadow.toml").text
    assert all(words in shown for words in ("Formula: your own", "residual_pool × withdrawal_mwh", "declared in"))


def test_a_declared_rate_is_diagnosed_and_a_zero_divisor_is_named(office):
    lines = recipe_lines(office) | office.lines(**COMPANY)
    office.ours.rates["station_rate", ""] = Fraction("0.06")
    office.world.market_hourly[min(office.world.market_hourly)][:] = [Fraction(0)] * 4
    result = office.reconcile(lines, toml=RECIPES, **COMPANY)
    (finding,) = (finding for finding in result.findings if finding["lines"][0]["code"] == "610")
    assert [(e["determinant"], e["theirs"]) for e in finding["explanations"]] == [("station_rate", [0.0731])]
    assert any("your own" in item for item in finding["rests_on"])
    assert [entry["reason"] for entry in result.json["unchecked"] if "611" in entry["codes"]] == [
        "A formula divides by zero."
    ]


def test_a_packet_needs_only_the_runs_folder_and_libreoffice_agrees(office, libreoffice):
    more = """
[[charges]]
name = "By the day"
applies = ["load"]
daily = 4102
formula = "where(withdrawal_mwh >= 5, -withdrawal_mwh / 7, (withdrawal_mwh != 0) * 3)"
"""
    right, day = recipe_lines(office), office.world.days[0]
    loads = (
        mwh
        for _, hour in hours_of(day)
        for _, kind, mwh in FleetCalculator(office.world, office.ours).withdrawn(hour)
        if kind == "Load"
    )
    right[day, None, "CO", 4102] = rounded(sum(-mwh / 7 if mwh >= 5 else Fraction(3 * (mwh != 0)) for mwh in loads), 2)
    label = next(label for label, hour in hours_of(day) if len(office.world.intervals[hour]) != 12)
    chosen = {key for key in right if key[0] == day and (key[1] == label or key[3] > 4100)}
    lines = {key: value + (key in chosen) * 1000 for key, value in right.items()} | office.lines(**COMPANY)
    office.reconcile(lines, "--from", day, "--to", day, toml=RECIPES + more, **COMPANY)
    shutil.rmtree(office.folder / "data")
    amounts, _, _ = recalculated(libreoffice, packet(office.folder / "out")[1] / "calculation.xlsx")
    assert amounts == {(*key[:3], str(key[3])): right[key] for key in chosen}


DAY = "2024-04-13"
BIDS = [
    {"virtual_id": side, "side": side, "location": 1, "hour_beginning": f"{DAY} {hour}:00", "dam_virtual_mw": 10}
    for side in ("supply", "load")
    for hour in (3, 4)
]


def settle(*charges, **settings):
    """Two hours of 10 MW on each side, at $25 day-ahead. Returns hour 3, and the daily lines."""
    data = flat_prices(DAY, "damlbmp", {1: (20, 1, -4)}) | flat_prices(DAY, "realtime", {1: (50, 0, 0)})
    # A stamp at 03:02:30 gives hour 3 thirteen intervals, and hour 4 twelve.
    data["more_realtime.csv"] = data["realtime.csv"].iloc[:1].assign(**{"Time Stamp": "04/13/2024 03:02:30"})
    entries = [{"name": f"Fee {n}", "applies": "virtual", **charge} for n, charge in enumerate(charges)]
    frame = api.settle(data | {"v.csv": pd.DataFrame(BIDS)}, settings={"charges": entries, **settings})
    return {(row.entity, row.code): row.value for row in frame[frame["hour"].fillna(3) == 3].itertuples()}


def test_two_calls_with_different_charges_do_not_affect_each_other():
    one, other = ({"hourly": 600, "formula": f"-dam_virtual_mw * {rate}"} for rate in ("0.5", "2"))
    assert [settle(*charges).get(("load", "600")) for charges in ([one], [other], [], [one])] == [-5, -20, None, -5]


def test_a_formula_by_interval_counts_each_interval_once():
    lines = settle({"hourly": 600, "daily": 800, "formula": "location.rt_lbmp / 50"})
    assert (lines["load", "600"], lines["load", "800"]) == (13, 25)


def test_hours_are_rounded_once_at_the_finest_code():
    lines = settle(
        *({"formula": "dam_virtual_mw * 0.0004", **codes} for codes in ({"hourly": 600, "daily": 800}, {"daily": 801}))
    )
    assert (lines["load", "800"], lines["load", "801"]) == (0, Decimal("0.01"))  # 0.004 twice, and 0.008


def test_a_charge_changes_sign_with_its_position():
    assert settle({"daily": 800, "formula": "-3"}, charges_positive=["virtual"])["load", "800"] == 3


@pytest.mark.parametrize(("code", "settings"), [(415, {}), (5150, {"codes": {"415": 5150}})])
def test_a_charge_replaces_a_line_of_ours_and_keeps_its_mwh(code, settings):
    lines = settle({"hourly": code, "formula": "dam_virtual_mw * (zone.dam_lbmp - 1)", "replaces": True}, **settings)
    assert [lines["supply", str(n)] for n in (414, code, 773)] + [lines["load", "413"]] == [10, 240, 480, -250]


def test_a_replaced_line_needs_none_of_its_own_inputs():
    assert settle({"hourly": 418, "formula": "-dam_virtual_mw / 8", "replaces": True})["load", "778"] == Decimal(
        "-2.50"
    )


def test_a_charge_may_take_the_number_of_a_rule_that_sleeps():
    assert settle({"hourly": 204, "formula": "dam_virtual_mw"})["load", "204"] == 10


def test_a_charge_for_only_some_positions_leaves_ours_for_the_others(office):
    toml = '[[charges]]\nname = "Mine"\napplies = "wheel"\n'
    toml += 'hourly = "ntac_charge"\nreplaces = true\nformula = "0 * withdrawal_mwh"\n'
    lines = {key: value * (key[2:] != ("410005", "ntac_charge")) for key, value in office.lines().items()}
    assert office.reconcile(lines, toml=toml).ties()


def test_tccs_and_owners_can_have_charges(desk):
    desk.settings(
        '[[charges]]\nname = "A"\napplies = "tcc"\ndaily = 4201\nformula = "-tcc_mw * 2"\n'
        '[[charges]]\nname = "B"\napplies = "owner"\ndaily = 4202\nformula = "net_recovery / 10"\n'
        '[[charges]]\nname = "C"\napplies = "owner"\ndaily = 4203\nformula = "7"\n'
    )
    lines = desk.lines()
    for day in desk.ours.days:
        lines |= {(day, None, name, 4201): -2 * tcc["winter"] for name, tcc in desk.ours.tccs.items()}
        lines[day, None, "OWNER-2", 4202] = rounded(lines[day, None, "OWNER-2", 4006] / 10, 2)
        lines |= {(day, None, owner, 4203): Fraction(7) for owner in ("OWNER-1", "OWNER-2")}
    result = desk.reconcile(lines=lines)
    assert (result.ties(), result.lines["no_rule"]) == (True, 0)


def test_a_charge_with_only_an_hourly_code_is_compared_and_traced(desk):
    desk.settings('[[charges]]\nname = "Fee"\napplies = "load"\nhourly = 640\nformula = "-dam_load_mw / 10"\n')
    lines = desk.lines()
    for day in desk.ours.days:
        lines |= {(day, n, "LOAD-1", 640): -desk.ours.loads["LOAD-1", hour][1] / 10 for n, hour in hours_of(day)}
    lines[desk.day, 3, "LOAD-1", 640] -= 9
    assert desk.reconcile(lines=lines).finding["difference"] == "-9.00"
    assert "Trace: Fee" in (desk.out / "report.html").read_text("utf-8")
