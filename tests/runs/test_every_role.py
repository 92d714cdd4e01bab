"""A bill with every role, from the sample's separate calculators."""

import os
import tomllib
from datetime import date
from fractions import Fraction
from random import Random

import pytest
from office import COMPANY, OTHERS, Office
from shadow.sample_bills.calculator import hours_of
from shadow.sample_bills.files import csv_text, iso, write_files
from shadow.sample_bills.fleet import PRODUCTS
from shadow.sample_bills.fleet_calculator import FleetCalculator
from shadow.sample_bills.made_up import CAPITL, make_world
from support import EXACT, ROOT, instants, packet, recalculated, reconcile

from shadow.nyiso.built_in import built_in


@pytest.mark.parametrize(("day", "settings"), [(date(2025, 3, 9), OTHERS), (date(2025, 11, 2), COMPANY)])
def test_it_ties_exactly_over_a_change_of_the_clock(tmp_path, worlds, day, settings):
    office = Office(tmp_path, worlds(day))
    result = office.reconcile(office.lines(**settings), toml=EXACT, **settings)
    assert result.ties()
    assert result.lines["no_rule"] == 0
    assert "By role: transaction 100%, TCC 100%, load 100%, virtual 100%, generator 100%, owner 100%." in result.text


def test_the_new_sign_conventions_are_detected(office):
    finding = office.reconcile(office.lines(charges_positive=["virtual", "supplier", "withdrawal"])).finding
    assert finding["toml"].strip() == 'charges_positive = ["virtual", "supplier", "withdrawal"]'


def test_codes_sleep_without_their_inputs_and_say_what_would_wake_them(office):
    result = office.reconcile(
        office.lines(**COMPANY), "--no-strict", without=["meters", "virtuals", "generator"], **COMPANY
    )
    assert result.ties()
    reasons = {entry["code"]: entry["reason"] for entry in result.json["no_rule"]}
    for code, table in {
        "409": "meters",
        "415": "virtuals",
        "209": "generator_actuals",
        "ntac_charge": "meters",
    }.items():
        assert f"the {table} table" in reasons[code]
    assert "the dam_spin_10_mw column of the generator_schedules table" in (
        office.folder / "out/report.html"
    ).read_text("utf-8")
    shares = result.summary["recomputed_share_by_role"]
    assert (shares["TCC"], shares["load"], shares["virtual"]) == ("1.0000", None, None)


def test_what_is_missing_leaves_only_its_own_lines_unchecked(office):
    hour = dict(hours_of(office.world.days[0]))[5]
    end = office.world.intervals[hour][2][0]
    del office.ours.meters["LOAD-1", hour], office.ours.generator_actuals["WIND-1", end], office.ours.rtasp[CAPITL, end]
    result = office.reconcile(office.lines(**COMPANY), **COMPANY)
    codes = {entry["reason"]: set(entry["codes"]) for entry in result.json["unchecked"]}
    assert (result.code, result.findings, len(codes)) == (3, [], 3)
    assert codes.pop("Your generator_actuals table has no metered output (actual_mw) for some lines.") == {
        "207",
        "209",
        "303",
        "304",
    }
    assert codes.pop("Your meters table has no metered load (metered_mwh) for some lines.") >= {
        "407",
        "704",
        "ntac_charge",
        "black_start_charge",
    }
    assert "regulation_movement" in codes.popitem()[1]
    assert 4 + 8 + 12 + 2 <= result.lines["unchecked"] <= 4 + 8 + 12 + 10  # as above, each with its day


def test_a_member_with_no_rows_on_a_day_is_a_gap_unless_the_line_ties_without_it(office):
    second_day = office.world.intervals[dict(hours_of(office.world.days[1]))[0]][0][0]
    lines = office.lines(**COMPANY)
    for fleet in (office.ours, office.iso):
        fleet.interval_meters = {key: row for key, row in fleet.interval_meters.items() if key[1] < second_day}
    result = office.reconcile(lines, **COMPANY)
    assert (result.code, result.findings) == (3, [])
    assert office.reconcile(office.lines(**COMPANY), **COMPANY).ties()


def test_a_product_that_is_billed_to_a_generator_with_no_such_column(office):
    day = office.world.days[0]
    result = office.reconcile(
        office.lines() | {(day, 3, "WIND-1", "spin_10_rt"): Fraction(9), (day, 4, "WIND-1", "spin_10_rt"): Fraction(0)}
    )
    (entry,) = result.json["unchecked"]
    assert (result.findings, entry["lines"], "rt_spin_10_mw" in entry["reason"]) == ([], 1, True)


def test_a_company_that_the_settings_lack_gets_a_hint(office):
    lines = office.lines(**COMPANY)
    stated = tomllib.loads(office.reconcile(lines).finding["toml"])
    assert office.reconcile(lines, **stated).ties()


def test_a_wrong_rate_is_one_finding_over_whole_days(office):
    office.iso.rates["schedule_1_rate", ""] = Fraction("1.0417")
    (explanation,) = office.reconcile(office.lines(**COMPANY), **COMPANY).finding["explanations"]
    assert (explanation["determinant"], explanation["theirs"]) == ("schedule_1_rate", [1.0417])


def test_meters_that_are_an_hour_late_are_one_finding(office):
    office.iso.meters = {
        (name, hour): office.ours.meters.get((name, hour - 3600), row)
        for (name, hour), row in office.ours.meters.items()
    }
    assert "the meters table of LOAD-1 ran one hour later" in office.reconcile(office.lines()).finding["sentence"]


@pytest.mark.parametrize("settings", [COMPANY, OTHERS], ids=["company", "others"])
def test_libreoffice_rebuilds_each_to_the_cent(office, libreoffice, settings):
    day, next_day = office.world.days
    right = office.lines(**settings)
    ours = FleetCalculator(office.world, office.ours, **settings).bill()
    label = next(n for n, hour in hours_of(day) if all((f"VIRTUAL-{v}", hour) in office.ours.virtuals for v in (1, 2)))
    chosen = {key for key in ours if key[:2] == (day, label) or key == (next_day, None, "CO", "ntac_charge")}
    result = office.reconcile({key: value + (key in chosen) * 1000 for key, value in right.items()}, **settings)
    amounts, titles, total = recalculated(libreoffice, packet(office.folder / "out")[1] / "calculation.xlsx")
    by_text = {(*key[:3], str(key[3])): value for key, value in right.items()}
    assert {(*key[:3], str(key[3])) for key in chosen} <= amounts.keys()
    assert amounts == {key: by_text[key] for key in amounts}
    assert titles == {rule.title for rule in built_in().rules if rule.wakes_with and not rule.declaration}
    assert total == float(result.summary["difference"])


def test_the_sample_has_the_faults_that_its_readme_lists(tmp_path):
    result = reconcile(tmp_path, *(ROOT / "sample_bills/every-role" / name for name in ("bill.zip", "data.zip")))
    named = [{(e["entity"], e["determinant"]) for e in finding["explanations"]} for finding in result.findings]
    planted = (
        ("LOAD-1", "metered_mwh"),
        ("VIRTUAL-1", "dam_virtual_mw"),
        ("BATTERY-1", "dam_gen_mw"),
        ("GAS-1", "actual_mw"),
    )
    assert [sum(fault in some for some in named) for fault in planted] == [1] * len(named) == [1] * 4


def plant(office, hour, random):
    """One fault in this hour. Returns its determinant, whose it is, and the ISO's value by interval or for the hour."""
    iso, ends = office.iso, [end for end, _ in office.world.intervals[hour]]
    product = random.choice(PRODUCTS)
    table, name, column, low, high = random.choice(
        [
            (iso.meters, "LOAD-1", "metered_mwh", -20, 150),
            (iso.meters, "LOAD-1", "bilateral_mwh", 0, 60),
            (iso.virtuals, random.choice(["VIRTUAL-1", "VIRTUAL-2"]), "dam_virtual_mw", 0, 90),
            (iso.generator_schedules, random.choice(["GAS-1", "BATTERY-1"]), "dam_gen_mw", -25, 140),
            (iso.generator_schedules, "GAS-1", f"dam_{product}_mw", 0, 20),
            (iso.interval_meters, "LOAD-2", "metered_mw", -40, 60),
            (iso.generator_actuals, random.choice(["GAS-1", "BATTERY-1", "WIND-1"]), "actual_mw", -30, 60),
            (iso.generator_actuals, "GAS-1", "base_point_mw", 0, 50),
            (iso.generator_actuals, "GAS-1", f"rt_{product}_mw", 0, 30),
            (iso.generator_actuals, "GAS-1", "movement_mw", 0, 90),
            (iso.damasp, CAPITL, product, 20, 90),
            (iso.rtasp, CAPITL, product, 30, 300),
        ]
    )
    value, first = Fraction(random.randint(low * 10, high * 10), 10), random.randrange(len(ends))
    times = [hour]
    if any(table is some for some in (iso.interval_meters, iso.generator_actuals, iso.rtasp)):
        times = ends[first : first + 1 if table is iso.rtasp else random.randint(first + 1, len(ends))]
    for time in times:
        table.get((name, time), {})[column] = value
    if name == CAPITL:
        column = f"{'dam' if table is iso.damasp else 'rt'}_{product}_price"
    return column, name, dict.fromkeys(times, value)


def by_the_hour(explanation, hour):
    """A true-up has several hours, each with its own value."""
    hours = instants(explanation.get("hours", []))
    parts = [(at, explanation | {"theirs": [value]}) for at, value in zip(hours, explanation["theirs"], strict=False)]
    return parts or [(hour, explanation)]


def is_the_fault(explanation, hour, column, name, values):
    if (explanation["determinant"], explanation["location"] or explanation["entity"]) != (column, name):
        return False
    theirs = dict(zip(instants(explanation["intervals"]) or [hour], explanation["theirs"], strict=True))
    # A cent of tolerance is worth more MW in a short interval.
    return all(
        time in values and abs(value - values[time]) < (4 if time % 300 else 0.5) for time, value in theirs.items()
    )


@pytest.mark.parametrize("seed", range(int(os.environ.get("SHADOW_FAULT_SEEDS", 4))))
def test_no_confident_answer_about_these_roles_is_wrong(tmp_path, seed):
    random, days = Random(seed), [date(2025, 6, 1 + n) for n in range(3)]
    office = Office(tmp_path, make_world(days, seed), seed)
    planted = {hour: plant(office, hour, random) for day in days for _, hour in hours_of(day)[::2]}
    settings = [{}, COMPANY, OTHERS, {}][seed % 4]
    result = office.reconcile(office.lines(**settings), **settings)
    assert result.code == 1, result.text
    findings = result.findings
    explained = 0
    for finding in (finding for finding in findings if finding["lines"][0]["hour"] is not None):
        line = finding["lines"][0]
        hour = dict(hours_of(date.fromisoformat(line["date"])))[line["hour"]]
        right = any(
            all(is_the_fault(part, at, *planted[at]) for at, part in by_the_hour(explanation, hour))
            for explanation in finding["explanations"]
        )
        assert right or finding["certainty"] != "inferred", (planted[hour], finding["explanations"])
        explained += right
    assert explained >= 0.8 * len(findings) >= 16


def test_the_isos_detail_proves_a_generators_output(office):
    ends = [end for end, _ in office.world.intervals[hours_of(office.world.days[0])[9][1]]]
    for end in ends[2], ends[7]:
        office.iso.generator_actuals["WIND-1", end]["actual_mw"] += 3 + end % 7
    rows = [("WIND-1", iso(end), office.iso.generator_actuals["WIND-1", end]["actual_mw"]) for end in ends]
    write_files(office.folder / "data", {"dss.csv": csv_text("generator_id,Interval End,iso:actual_mw", rows)})
    finding = office.reconcile(office.lines()).finding
    (explanation,) = finding["explanations"]
    assert (finding["certainty"], explanation["determinant"]) == ("proven", "actual_mw")
    assert instants(explanation["intervals"]) == [ends[2], ends[7]]
