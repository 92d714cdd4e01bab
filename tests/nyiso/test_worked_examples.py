"""Every worked example in NYISO's 2021 and 2023 training, as printed and under our defaults."""

from decimal import Decimal

import pytest
from one_day import amounts, dollars, settle, transaction

PJM = (54.67, 1.78, -0.19)
BY_INTERVAL = {"rounding": "interval"}
AS_PRINTED = {"rounding": "interval", "interval_mwh_decimals": 2}


def test_dam_lbmp_import():
    lines = transaction("LBMP Import", {1: (56.97, 1.54, -1)}, dam_sched_mw=50, rt_sched_mw=50)
    assert amounts(lines, 511, 512, 513, 514, 515, 762) == dollars("50", "2848.50", "77", "50", "2975.50", "2975.50")


def test_dam_lbmp_export():
    lines = transaction("LBMP Export", {2: (65.73, 5, -0.5)}, dam_sched_mw=20, rt_sched_mw=20)
    assert amounts(lines, 511, 512, 513, 514, 515) == dollars("-20", "-1314.60", "-100", "-10", "-1424.60")


@pytest.mark.parametrize(
    ("settings", "parts"),
    [
        (BY_INTERVAL, ("-546.72", "-17.76", "-1.92")),  # 12 x the printed -45.56, -1.48 and -0.16
        ({}, ("-546.70", "-17.80", "-1.90")),  # -10 MWh x each price
    ],
)
def test_balancing_import(settings, parts):
    lines = transaction("LBMP Import", {1: PJM}, settings=settings, dam_sched_mw=50, rt_sched_mw=40)
    assert amounts(lines, 517, 518, 519, 520) == dollars(*parts, "-566.40")


@pytest.mark.parametrize(("settings", "total"), [(AS_PRINTED, "927.72"), ({}, "926.00")])
def test_balancing_export(settings, total):
    # The slide works out $927.72 and then says $972.72. By default it is 20 x (41.08 + 2.96 + 2.26).
    lines = transaction("LBMP Export", {2: (41.08, 2.96, -2.26)}, settings=settings, dam_sched_mw=20)
    assert lines["520"] == Decimal(total)


def test_dam_replacement_energy():
    lines = transaction("TUC Import", {1: PJM, 2: PJM}, dam_profile_mw=50, dam_sched_mw=40)
    assert amounts(lines, 511, 512, 513, 514, 515) == dollars("-10", "-546.70", "-17.80", "-1.90", "-566.40")


@pytest.mark.parametrize(("settings", "total"), [(BY_INTERVAL, "-849.72"), ({}, "-849.60")])
def test_rt_replacement_energy(settings, total):
    lines = transaction("TUC Import", {1: PJM, 2: PJM}, settings=settings, rt_profile_mw=40, rt_sched_mw=25)
    assert amounts(lines, 516, 520) == dollars("-15", total)


def test_rt_replacement_subtracts_the_positive_shortfall():
    # 50 bid, 40 scheduled, 35 flowed: 10 were replaced day-ahead, which leaves 5.
    mw = {"dam_profile_mw": 50, "dam_sched_mw": 40, "rt_profile_mw": 50, "rt_sched_mw": 35}
    assert transaction("TUC Import", {1: PJM, 2: PJM}, **mw)["516"] == -5


def test_dam_tuc_import():
    lines = transaction("TUC Import", {1: (50, 1.54, 0), 2: (50, 5.58, -2.56)}, dam_profile_mw=30, dam_sched_mw=30)
    assert amounts(lines, 501, 502, 503, 504) == dollars("30", "-121.20", "-76.80", "-198.00")


@pytest.mark.parametrize("kind", ["TUC Import", "TUC Internal", "TUC Export", "TUC Wheel"])
@pytest.mark.parametrize(("settings", "total"), [(AS_PRINTED, "-60.84"), ({}, "-60.80")])
def test_balancing_tuc(kind, settings, total):
    # The example is an import. The other three have the same formula, once the dropped bracket is put back.
    mw = {"dam_profile_mw": 30, "dam_sched_mw": 30, "rt_profile_mw": 50, "rt_sched_mw": 50}
    assert transaction(kind, {1: PJM, 2: (54.67, 5.01, 0)}, settings=settings, **mw)["508"] == Decimal(total)


def test_trading_hub_and_its_tuc():
    legs = [("1", 1, 2, "sink", 20), ("2", 2, 3, "source", 15), ("3", 2, 4, "source", 5)]
    tables = {
        "transactions": [
            {"transaction_id": n, "type": "TUC", "category": "Internal", "source": a, "sink": b, "hub": hub}
            for n, a, b, hub, _ in legs
        ],
        "schedules": [
            {"transaction_id": n, "hour_beginning": "2021-02-10 03:00", "dam_sched_mw": mw, "rt_sched_mw": mw}
            for n, *_, mw in legs
        ],
    }
    lines = settle("2021-02-10", tables, dam={1: (25, 0, 0), **dict.fromkeys((2, 3, 4), (25, 4, -6))})
    assert [lines[n, "544"] for n in "123"] == [700, -525, -175]
    assert [lines[n, "504"] for n in "123"] == [-200, 0, 0]


def rate(name, value, entity="", day="2010-09-10"):
    return {"name": name, "entity": entity, "start_date": day, "end_date": day, "value": value}


def test_dam_congestion_residual():
    names = ("supplier", "tcc", "lse", "lbmp", "tuc")
    totals = {f"{n}_congestion": v for n, v in zip(names, (565000, 425000, -350000, -100000, -215000), strict=True)}
    rates = [rate("mw_mile_coefficient", "0.15", "Lines"), rate("mw_mile_coefficient", "0", "None")]
    assert settle("2010-09-10", {"rates": rates, "market_daily": [{"date": "2010-09-10", **totals}]}) == {
        ("Lines", "1014"): -48750
    }


@pytest.mark.parametrize(("storage", "credit"), [(0, 6355), (100, 6386), (-100, 6355)])
def test_ntac(storage, credit):
    # As printed with no storage. 100 MWh add 100 x 0.31, and a negative part is left out.
    hour = {
        "hour_beginning": "2010-09-10 03:00",
        "lse_load_mwh": 18000,
        "storage_withdrawal_mwh": storage,
        "export_mwh": 2000,
        "wheel_mwh": 500,
    }
    assert (
        settle("2010-09-10", {"rates": [rate("ntac_rate", "0.31", "NYPA")], "market_hourly": [hour]})["NYPA", "1003"]
        == credit
    )


def tcc(day, summer, winter):
    return {
        "tcc_id": "A",
        "source": 1,
        "sink": 2,
        "summer_mw": summer,
        "winter_mw": winter,
        "start_date": day,
        "end_date": day,
    }


@pytest.mark.parametrize(
    ("day", "mw", "congestion", "rent"),
    [("2023-07-01", (57, 24), (-10, -25), 855), ("2023-12-01", (103, 100), (-7, -2), -500)],
)
def test_tcc_rent(day, mw, congestion, rent):
    lines = settle(day, {"tccs": [tcc(day, *mw)]}, dam={1: (30, 0, congestion[0]), 2: (30, 0, congestion[1])})
    assert (lines["A", "901"], lines["A", "903"]) == (rent, 24 * rent)


def test_tcc_schedule_1_at_the_printed_2023_rate():
    day = "2023-07-01"
    rates = [rate("tcc_budget_rate", "0.0168", day=day), rate("tcc_ferc_rate", "0.0027141234567890123456789", day=day)]
    lines = settle(day, {"tccs": [tcc(day, 57, 24)], "rates": rates})
    # 57 MW x 24 h = 1,368 MWh; x 0.0168 = 22.9824; x 0.00271412... = 3.7129...
    assert [lines["A", "904"], lines["A", "905"]] == dollars("-22.98", "-3.71")
