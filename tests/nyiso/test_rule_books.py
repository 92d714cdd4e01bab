"""The two older rule books, with the arithmetic beside each figure."""

import pytest
from one_day import amounts, transaction

SCD = {1: (40, 2, -8), 2: (40, 5, -15)}  # LBMP 50 and 60
BME = {1: (30, 3, -2), 2: (70, 1, -4)}  # LBMP 35 and 75
PROPOSAL = {"rules": "bme-proposal"}
FAILED = {"bme_sched_mw": 10, "curtailed_by": "failed"}


def old(kind, day="2001-02-05", bme=BME, **more):
    return transaction(kind, SCD, day=day, bme=bme, **more)


@pytest.mark.parametrize(
    ("day", "charge"), [("2000-09-06", None), ("2000-09-07", -80), ("2005-01-31", -80), ("2005-02-01", None)]
)
def test_eca_a_runs_from_its_day_to_the_end_of_scd(day, charge):
    # 10 MWh lost x (50 - 42)
    assert old("LBMP Import", day, bme_bid_price=42, **FAILED).get("failed_transaction") == charge


@pytest.mark.parametrize(
    ("kind", "bid", "settings", "charge"),
    [
        ("TUC Import", 55, {}, 0),  # the bid is above the LBMP
        ("LBMP Export", 66, {}, -60),  # 10 x (66 - 60)
        ("TUC Wheel", 0, {}, -300),  # 10 x ((50 - 35) + (75 - 60))
        ("LBMP Import", 42, PROPOSAL, -150),  # rule C: 10 x (50 - 35)
        ("TUC Export", 66, PROPOSAL, -150),  # rule D: 10 x (75 - 60)
    ],
)
def test_failed_transaction(kind, bid, settings, charge):
    assert old(kind, settings=settings, bme_bid_price=bid, **FAILED)["failed_transaction"] == charge


@pytest.mark.parametrize(("day", "price"), [("2000-10-05", 50), ("2000-10-06", 35)])
def test_eca_b_begins_on_its_day(day, price):
    assert old("LBMP Import", day, rt_sched_mw=10, constrained="Y")["520"] == 10 * price


def test_eca_b_takes_the_higher_price_for_an_export_and_needs_a_constraint():
    assert amounts(old("LBMP Export", rt_sched_mw=10, constrained="Y"), 517, 518, 519) == [-700, -10, -40]
    assert old("LBMP Export", rt_sched_mw=10, constrained="N")["520"] == -600


def test_scd_wins_a_tie():
    assert amounts(old("LBMP Import", bme={1: (50, 0, 0)}, rt_sched_mw=10, constrained="Y"), 517, 518) == [400, 20]


def test_bme_prices_are_needed_only_where_they_apply():
    assert old("LBMP Import", bme=None, rt_sched_mw=10, constrained="N")["520"] == 500
    assert "520" not in old("LBMP Import", bme=None, rt_sched_mw=10, constrained="Y")


@pytest.mark.parametrize(("who", "parts"), [("participant", [-10, 70]), ("iso", [30, 70])])
def test_msr_0020_takes_the_lesser_of_each_component(who, parts):
    # -10 MWh, once. Lesser losses are 2 and 1, and lesser congestion -8 and -15: 10 x (1 - 2), -10 x (-15 + 8).
    assert amounts(old("TUC Export", dam_sched_mw=10, curtailed_by=who), 505, 506, 507) == [-10, *parts]


def test_the_proposal_prices_only_proxy_buses_at_bme():
    lines = old("TUC Import", settings=PROPOSAL, rt_profile_mw=10)
    assert lines["520"] == -350  # replaced at the source's BME price
    assert amounts(lines, 506, 507) == [-20, -130]  # -10 x (5 - 3), 10 x (-15 + 2)


def test_curtailment_supplement():
    mw = {"bme_sched_mw": 10, "rt_sched_mw": 4, "bme_bid_price": 30, "curtailed_by": "iso"}
    assert old("LBMP Import", settings=PROPOSAL, **mw)["curtailment_supplement"] == 30  # 6 x (35 - 30)
    assert "curtailment_supplement" not in old("LBMP Import", **mw)
