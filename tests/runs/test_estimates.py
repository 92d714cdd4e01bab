"""An accrual before the meters come. The expected lines are the calculators', with the day-ahead MW as the readings."""

import re
from decimal import Decimal
from fractions import Fraction

from shadow.sample_bills.calculator import hours_of
from shadow.sample_bills.fleet import PRODUCTS
from support import debit, money, read_csv, shadow

ACCOUNTS = '[accounts]\ncounterparty = "1"\ndefault = "2"\n'


def settled(office, *options, **saved):
    office.save(toml=ACCOUNTS, **saved)
    result = shadow("settle", office.folder / "data", "--out", office.folder / "e.csv", *options)
    rows = read_csv(office.folder / "e.csv")
    return result, {
        (r["date"], r["hour"], r["entity"], r["code"]): (Fraction(r["value"]), r.get("estimated")) for r in rows
    }


def hourly(lines):
    return {
        (str(day), str(hour), id, str(code)): value
        for (day, hour, id, code), value in lines.items()
        if hour is not None
    }


def test_missing_meters_and_actuals_follow_the_day_ahead_schedule_and_only_those_lines_are_marked(office):
    world, day = office.world, office.world.days[1]
    late = [hour for _, hour in hours_of(day)][10:]
    for hour in late:
        del office.ours.meters["LOAD-1", hour]
        office.iso.meters["LOAD-1", hour] = {"metered_mwh": world.loads["LOAD-1", hour][1]}
        award = office.iso.generator_schedules["GAS-1", hour]
        for end, _ in world.intervals[hour]:
            del office.ours.generator_actuals["GAS-1", end]
            office.iso.generator_actuals["GAS-1", end] = {
                **dict.fromkeys(("actual_mw", "base_point_mw"), award["dam_gen_mw"]),
                **{f"rt_{name}_mw": award[f"dam_{name}_mw"] for name in PRODUCTS},
                "movement_mw": 0,
            }
    for fleet in (office.ours, office.iso):
        for row in fleet.meters.values():
            row.pop("bilateral_mwh", None)
    assert settled(office)[0].code == 3
    result, lines = settled(office, "--estimate")
    assert result.code == 0, result.text
    expected = hourly(office.lines())
    assert {key: value for key, (value, _) in lines.items() if key[1]} == expected
    marked = {key for key, (_, mark) in lines.items() if mark and key[1]}
    assert {key[::2] for key in marked} == {(str(day), "LOAD-1"), (str(day), "GAS-1")}
    assert {int(key[1]) for key in marked} == set(range(10, 25))
    assert not {"402", "404", "204", "spin_10_dam"} & {key[3] for key in marked}
    total = money(sum(expected[key] for key in marked if key[3] not in ("407", "207")))
    assert f"Estimated: a net -${-total:,}" in result.text

    journal = "journal", office.folder / "e.csv", office.folder / "data/shadow.toml", "--out", office.folder / "j.csv"
    assert shadow(*journal, "--to", day).code == 0
    assert sum(debit(row) for row in read_csv(office.folder / "j.csv") if "ESTIMATE" in row["memo"]) == -total
    assert office.reconcile(office.lines()).lines["unchecked"] > 0  # `reconcile` never estimates


def test_with_no_meter_file_at_all_and_rates_that_have_run_out(office):
    del office.ours.generators["WIND-1"]
    office.ours.generator_actuals, office.ours.interval_meters, office.ours.meters = {}, {}, {}
    office.save(toml=ACCOUNTS)
    rates = office.folder / "data/more_rates.csv"
    rates.write_text(re.sub(r"(schedule_1_rate,,).*,", r"\g<1>2025-09-01,2025-10-31,", rates.read_text()))
    result = shadow(
        "settle", office.folder / "data", "--estimate", "--to", "2025-11-01", "--out", office.folder / "e.csv"
    )
    assert result.code == 0, result.text
    assert "schedule_1_rate is taken to stay 0.94105 for 1 November 2025" in result.text
    rows = [r for r in read_csv(office.folder / "e.csv") if (r["entity"], r["code"]) == ("LOAD-1", "schedule_1_charge")]
    loads = (office.world.loads["LOAD-1", hour][1] for _, hour in hours_of(office.world.days[0]))
    assert [(Decimal(r["value"]), r["estimated"]) for r in rows] == [
        (money(-mw * Fraction("0.94105")), "yes") for mw in loads
    ]


def test_a_position_with_nothing_to_estimate_from_leaves_the_accrual_incomplete(office):
    first = {hour for _, hour in hours_of(office.world.days[0])}
    ends = {end for hour in first for end, _ in office.world.intervals[hour]}
    office.ours.generator_actuals = {key: row for key, row in office.ours.generator_actuals.items() if key[1] in ends}
    result, _ = settled(office, "--estimate")
    assert (result.code, "WIND-1 lacks actual_mw" in result.text) == (3, True)
