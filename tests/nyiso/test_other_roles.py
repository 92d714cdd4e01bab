"""Meters, virtuals, generators and the charges on withdrawals, each worked out by hand for hour 3 of one day."""

from datetime import datetime, timedelta
from decimal import Decimal

import pandas as pd
import pytest
from one_day import amounts, dollars, flat_prices

import shadow

DAY = "2024-04-13"
HOUR = f"{DAY} 03:00"
SPAN = {"start": HOUR, "end": f"{DAY} 04:00"}
ENDS = [str(datetime(2024, 4, 13, 3) + timedelta(minutes=5 * n)) for n in range(1, 13)]
# An LBMP of 20 + 1 + 4 = $25 day-ahead, and 40 + 2 + 8 = $50 in real time. At PTID 2 it is -$10 in real time.
PRICES = flat_prices(DAY, "damlbmp", {1: (20, 1, -4), 2: (20, 0, 0)})
PRICES |= flat_prices(DAY, "realtime", {1: (40, 2, -8), 2: (-10, 0, 0)})
LOAD = [{"load_id": "L", "location": 1, "hour_beginning": HOUR, "dam_load_mw": 100}]


def settle(*more, settings=None, **tables):
    """By entity, each code's value in hour 3, and then the gaps."""
    data = PRICES | {f"{name}.csv": pd.DataFrame(rows) for name, rows in tables.items()}
    frame = shadow.settle([data, *more], start=DAY, end=DAY, settings=settings or {})
    lines = {}
    for row in frame[frame["hour"] == 3].itertuples():
        lines.setdefault(row.entity, {})[row.code] = row.value
    return lines, str(frame.attrs)


def rates(**values):
    return [{"name": n, "entity": "", "start_date": DAY, "end_date": DAY, "value": v} for n, v in values.items()]


def meter(load="L", **cells):
    return {"load_id": load, "hour_beginning": HOUR, **cells}


@pytest.mark.parametrize(
    ("row", "settings", "wanted"),
    [
        ({"metered_mwh": 110}, {}, ("-10", "-400", "-20", "-80")),  # no bilateral column: 10 MWh more than scheduled
        ({"metered_mwh": 110, "bilateral_mwh": 15}, {}, ("5", "200", "10", "40")),
        ({"metered_mwh": -2}, {}, ("102", "4080", "204", "816")),
        ({"metered_mwh": 110}, {"charges_positive": ["lse"]}, ("10", "400", "20", "80")),
        ({"metered_mwh": 110}, {"interval_mwh_decimals": 2}, ("-9.96", "-398.40", "-19.92", "-79.68")),  # 12 x 0.83
    ],
)
def test_a_loads_balancing_energy(row, settings, wanted):
    lines, _ = settle(loads=LOAD, meters=[meter(**row)], settings=settings)
    assert amounts(lines["L"], 407, 409, 410, 411) == dollars(*wanted)


def test_meters_by_interval_keep_six_decimals_and_a_load_may_have_no_schedule():
    rows = [
        {"load_id": "S", "location": 1, "start": HOUR, "end": f"{DAY} 03:30", "metered_mw": "10.000400"},
        {"load_id": "S", "location": 1, "start": f"{DAY} 03:30", "end": f"{DAY} 04:00", "metered_mw": 20},
    ]
    assert amounts(settle(meters=rows)[0]["S"], 407, 409) == dollars("-15.0002", "-600.01")  # 15.0002 x 40


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"loads": LOAD, "meters": [meter("M", location=1, metered_mwh=1)]}, "has no metered load (metered_mwh)"),
        (
            {"loads": LOAD, "meters": [{"load_id": "L", "interval_end": end, "metered_mw": 1} for end in ENDS[1:]]},
            "has no metered load (metered_mw)",
        ),
        ({"meters": [meter(metered_mwh=1)]}, "There is no zone for L"),
        ({"loads": LOAD, "meters": [meter(metered_mwh="")]}, "has no metered load (metered_mwh)"),
        (
            {
                "loads": LOAD,
                "meters": [meter(metered_mwh=1), meter(hour_beginning=f"{DAY} 04:00", metered_mwh=1, bilateral_mwh=5)],
            },
            "has no bilateral supply (bilateral_mwh)",
        ),
        (
            {"loads": [LOAD[0] | {"hour_beginning": "2024-04-12 03:00"}], "meters": [meter(metered_mwh=1)]},
            "The loads table has no row on some days",
        ),
    ],
)
def test_what_a_load_lacks_is_missing_and_not_zero(tables, words):
    lines, gaps = settle(**tables)
    assert "409" not in lines.get("L", {})
    assert words in gaps


@pytest.mark.parametrize("sign", [1, -1])
def test_virtuals(sign):
    bids = [
        {"virtual_id": side, "side": side, "location": 1, "hour_beginning": HOUR, "dam_virtual_mw": 10}
        for side in ("supply", "load")
    ]
    lines, _ = settle(
        virtuals=bids,
        rates=rates(virtual_budget_rate="0.1333", virtual_ferc_rate="0.0215"),
        settings={"charges_positive": ["virtual"] if sign < 0 else []},
    )
    fees = {"418": Decimal("-1.33"), "419": Decimal("-0.22")}  # 10 x each rate
    assert {code: sign * value for code, value in lines["supply"].items()} == {
        "414": 10,
        "415": 250,
        "417": -500,
    } | fees
    assert {code: sign * value for code, value in lines["load"].items()} == {"412": -10, "413": -250, "416": 500} | fees


def generator(*more, unit=None, award=None, actual=None, settings=None):
    """Scheduled for 50 MW."""
    lines, gaps = settle(
        *more,
        generators=[{"generator_id": "G", "location": 1, **(unit or {})}],
        generator_schedules=[{"generator_id": "G", "hour_beginning": HOUR, "dam_gen_mw": 50, **(award or {})}],
        generator_actuals=[
            {"generator_id": "G", "interval_end": end, "actual_mw": 70, **(actual or {})} for end in ENDS
        ],
        settings=settings,
    )
    return lines["G"], gaps


@pytest.mark.parametrize(
    ("unit", "actual", "wanted"),
    [
        ({}, {}, (20, 1000)),  # no base point: all 70 MW count
        ({"upper_limit_mw": 100}, {"base_point_mw": 60}, (13, 650)),  # 60 + 3% of 100
        ({"upper_limit_mw": 100}, {"base_point_mw": 80}, (20, 1000)),
        ({"upper_limit_mw": 100, "location": 2}, {"base_point_mw": 60}, (20, -200)),  # a negative price is on all of it
        ({}, {"actual_mw": -30}, (-80, -4000)),
    ],
)
def test_a_generators_balancing_energy(unit, actual, wanted):
    assert amounts(generator(unit=unit, actual=actual)[0], 207, 209) == list(wanted)


def test_storage_pays_for_what_it_charges_in_either_sign():
    assert amounts(generator(award={"dam_gen_mw": -8})[0], 202, 204) == [-8, -200]
    assert amounts(generator(award={"dam_gen_mw": -8}, settings={"charges_positive": ["supplier"]})[0], 202, 204) == [
        8,
        200,
    ]


def test_a_base_point_needs_an_upper_limit():
    lines, gaps = generator(actual={"base_point_mw": 60})
    assert ("209" in lines, "has no upper operating limit (upper_limit_mw)" in gaps) == (False, True)


def test_only_an_hour_with_an_award_needs_a_zone_and_a_price():
    awards = {"dam_spin_10_mw": 0, "dam_regulation_mw": 5}
    lines, gaps = generator(award=awards, actual={"rt_spin_10_mw": 0, "movement_mw": 0})
    assert amounts(lines, "spin_10_dam", "spin_10_rt", "regulation_movement") == [0, 0, 0]
    assert ("regulation_dam" in lines, "There is no zone for G" in gaps) == (False, True)


def test_movement_cannot_be_given_for_a_span():
    actuals = [{"generator_id": "G", **SPAN, "actual_mw": 1, "movement_mw": 4}]
    with pytest.raises(shadow.InputError, match=r"line 2: movement_mw is '4', but its row is a span"):
        settle(generators=[{"generator_id": "G", "location": 1}], generator_actuals=actuals)


@pytest.mark.parametrize("factor", [{}, {"performance_factor": "0.5"}])
def test_nyisos_own_ancillary_files(shared, factor):
    """The prices are taken from the files by pandas. Hour 3 of that day has twelve intervals of five minutes."""
    paths = [shared / f"other-data/20240413{dataset}.csv" for dataset in ("damasp", "rtasp")]
    dam, rt = (pd.read_csv(path, dtype=str).query("Name == 'CAPITL'").set_index("Time Stamp") for path in paths)
    dam = [Decimal(price) for price in dam.loc["04/13/2024 03:00"].iloc[3:]]
    rt = rt.loc["04/13/2024 03:05:00":"04/13/2024 04:00:00"].iloc[:, 3:].map(Decimal).sum().tolist()
    products = "spin_10", "non_sync_10", "reserve_30", "regulation"
    lines, _ = generator(
        *paths,
        unit={"zone": "CAPITL"},
        award={f"dam_{product}_mw": 2 for product in products},
        actual={f"rt_{product}_mw": 14 for product in products} | {"movement_mw": 10, **factor},
    )
    assert [lines[f"{product}_dam"] for product in products] == [2 * price for price in dam]
    assert [lines[f"{product}_rt"] for product in products] == rt[:4]  # 12 MW more, for a twelfth of an hour each
    assert lines["regulation_movement"] == 10 * rt[4] * Decimal(factor.get("performance_factor", 1)) != 0


def withdrawals(settings=None, lse_load_mwh=1000):
    flows = {"E": ("LBMP", "Export", ""), "W": ("TUC", "Wheel", 2), "I": ("TUC", "Import", 2)}
    return settle(
        meters=[
            meter(load, location=1, metered_mwh=mwh) for load, mwh in (("A", "10.004"), ("B", "20.004"), ("N", -5))
        ],
        transactions=[
            {"transaction_id": name, "type": kind, "category": category, "source": source, "sink": 1}
            for name, (kind, category, source) in flows.items()
        ],
        schedules=[
            {"transaction_id": name, "hour_beginning": HOUR, "dam_sched_mw": 0, "rt_sched_mw": 30} for name in flows
        ],
        rates=rates(ntac_charge_rate=1),
        market_hourly=[
            {
                "hour_beginning": HOUR,
                "lse_load_mwh": lse_load_mwh,
                "export_mwh": 500,
                "reserve_cost": 3000,
                "regulation_cost": 500,
            }
        ],
        settings=settings,
    )


def charged(lines, code):
    return {entity: str(codes[code].quantize(Decimal("0.01"))) for entity, codes in lines.items() if code in codes}


def test_who_pays_each_charge_on_withdrawals():
    lines, _ = withdrawals(settings={"interval_mwh_decimals": 0})  # which must not touch them
    assert charged(lines, "ntac_charge") == {"A": "-10.00", "B": "-20.00", "N": "0.00", "E": "-30.00", "W": "-30.00"}
    assert charged(lines, "reserve_charge") == {"A": "-20.01", "B": "-40.01", "N": "0.00", "E": "-60.00"}  # 3000 / 1500
    assert charged(lines, "regulation_charge") == {"A": "-5.00", "B": "-10.00", "N": "0.00"}  # 500 / 1000
    assert charged(lines, "schedule_1_charge") == charged(lines, "black_start_charge") == {}


def test_a_company_is_rounded_once_and_its_sign_is_its_own():
    lines, _ = withdrawals({"billed_to": {"CO": ["A", "B", "E"]}, "charges_positive": ["withdrawal"]})
    assert charged(lines, "ntac_charge") == {"CO": "60.01", "N": "0.00", "W": "30.00"}  # 10.004 + 20.004 + 30
    assert lines["A"]["407"] == Decimal("-10.004")


def test_a_zero_divisor_leaves_its_lines_out():
    lines, _ = withdrawals(lse_load_mwh=0)
    assert (charged(lines, "regulation_charge"), charged(lines, "reserve_charge")["E"]) == ({}, "-180.00")  # 3000 / 500


def test_a_position_is_billed_to_one_company():
    with pytest.raises(shadow.InputError, match="A is billed to both X and Y"):
        withdrawals({"billed_to": {"X": ["A"], "Y": ["A"]}})
