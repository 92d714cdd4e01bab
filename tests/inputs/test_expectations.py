"""The expectation suites refuse what the specification says is out of range, at both ends, and nothing within it."""

import numpy as np
import pandas as pd
import pytest

from shadow.common.problems import InputError
from shadow.inputs.log import Log
from shadow.inputs.quality.gate import start_worker
from shadow.inputs.quality.suites import suites_of
from shadow.inputs.tables.reader import usable_rows
from shadow.nyiso.built_in import built_in

SUITES = suites_of(built_in().schema)
# The limits of docs/files.md: good values, and bad ones.
MW = [0, 100_000], [-0.001, 100_000.001]
PRICE = [-100_000, 100_000], [-100_000.01, 100_000.01]
SIGNED = [-100_000, 100_000], [-100_000.001, 100_000.001]
MWH = [-1e6, 1e6], [-1_000_001, 1_000_001]
DOLLARS = [-1e10, 1e10], [-1e10 - 1, 1e10 + 1]
ID = ["x"], [None]


def filled(limits):
    return limits[0], [*limits[1], np.nan]


def words(*allowed):
    return list(allowed), ["other"]


CAPACITY = {"summer_mw": filled(MW), "winter_mw": filled(MW)}
TERM = {"start_date": ([5], []), "end_date": ([5, 6], [4])}
SPAN = {"start": ([5], []), "end": ([6], [5, 4])}
PRODUCTS = "spin_10", "non_sync_10", "reserve_30", "regulation"
COLUMNS = {
    "transactions": {
        "transaction_id": ID,
        "type": filled(words("lbmp", "tuc")),
        "category": filled(words("import", "export", "wheel", "internal")),
        "hub": words("source", "sink", "both", None),
    },
    "schedules": {
        "transaction_id": ID,
        **dict.fromkeys(("dam_sched_mw", "rt_sched_mw"), filled(MW)),
        **dict.fromkeys(("dam_profile_mw", "rt_profile_mw", "bme_sched_mw"), MW),
        "bme_bid_price": PRICE,
        "constrained": words("y", "n", None),
        "curtailed_by": words("participant", "iso", "external", "failed", None),
    },
    "rt_schedules": {"transaction_id": ID, "rt_sched_mw": filled(MW), **SPAN},
    "gtrs": {"gtr_id": ID, "right_source": ID, "right_sink": ID, **CAPACITY},
    "tccs": {"tcc_id": ID, "source": ID, "sink": ID, **CAPACITY, **TERM},
    "loads": {"load_id": ID, "zone": ID, "dam_load_mw": filled(MW)},
    "projects": {"owner": ID, "project_id": ID, "net_recovery": filled(DOLLARS)},
    "invoice_items": {"description": ID, "amount": filled(DOLLARS)},
    "invoices": {"invoice_id": ID, "amount": DOLLARS, "amount_due": DOLLARS},
    "rates": {
        "name": filled(words("ntac_rate", "tcc_ferc_rate")),
        "value": filled(([-1e9, 1e9], [-1e9 - 1, 1e9 + 1])),
        **TERM,
    },
    "market_hourly": dict.fromkeys(("lse_load_mwh", "storage_withdrawal_mwh", "export_mwh", "wheel_mwh"), MWH)
    | dict.fromkeys(("regulation_cost", "reserve_cost", "black_start_cost"), DOLLARS),
    "meters": {"load_id": ID, "metered_mwh": SIGNED, "bilateral_mwh": MW},
    "interval_meters": {"load_id": ID, "metered_mw": SIGNED, "bilateral_mw": MW, **SPAN},
    "virtuals": {"virtual_id": ID, "side": filled(words("supply", "load")), "zone": ID, "dam_virtual_mw": filled(MW)},
    "generators": {
        "generator_id": ID,
        "bus": ID,
        "upper_limit_mw": MW,
        "generator_kind": words("dispatchable", "intermittent", None),
    },
    "generator_meters": {"generator_id": ID, "injected_mwh": MW, "withdrawn_mwh": MW},
    "bids": {
        "generator_id": ID,
        "market": filled(words("da", "rt")),
        "min_gen_mw": filled(MW),
        **dict.fromkeys(("min_gen_cost", "startup_cost"), filled(DOLLARS)),
        **{f"{name}_{n}": limits for n in range(1, 12) for name, limits in (("mw", MW), ("price", PRICE))},
    },
    "capacity": {
        "capacity_id": ID,
        "side": filled(([-1, 1], [2])),
        "mw": filled(MW),
        "price_per_kw_month": filled(([0, 1000], [-1, 1001])),
    },
    "hourly_rates": {
        name: ([-1e9, 1e9], [1e9 + 1]) for name, use in built_in().schema.rates.items() if not use.is_owned
    },
    "generator_schedules": {"generator_id": ID, "dam_gen_mw": filled(SIGNED), **{f"dam_{p}_mw": MW for p in PRODUCTS}},
    "generator_actuals": {
        "generator_id": ID,
        "actual_mw": SIGNED,
        "base_point_mw": SIGNED,
        "agc_base_point_mw": SIGNED,
        "output_limited": ([0, 1], [2]),
        **{f"rt_{product}_mw": MW for product in PRODUCTS},
        "movement_mw": MW,
        "performance_factor": ([0, 1], [-0.01, 1.01]),
        **SPAN,
    },
    "ancillary_prices": dict.fromkeys((*PRODUCTS, "movement"), filled(PRICE)),
    "market_daily": {f"{name}_congestion": DOLLARS for name in ("supplier", "tcc", "lse", "lbmp", "tuc")},
    "iso_detail": {
        "transaction_id": ID,
        "interval_seconds": ([0, 3600], [-1, 3601]),
        **dict.fromkeys(("dam_profile_mw", "dam_sched_mw", "rt_profile_mw", "rt_sched_mw"), MW),
        **{
            f"{end}.{market}_{part}_price": PRICE
            for end in ("source", "sink")
            for market in ("dam", "rt")
            for part in ("energy", "loss", "congestion")
        },
    },
    "prices": dict.fromkeys(("lbmp", "losses", "congestion"), filled(PRICE)),
    "bill": {"entity": ID, "amount": ([0, 1e10], [-1, 1e10 + 1]), "version": ([0, 999], [-1, 1000])},
}


def test_every_suite_is_tested():
    assert set(COLUMNS) == set(SUITES)


@pytest.mark.parametrize("name", COLUMNS)
def test_each_bad_value_fails_on_its_own_row_and_no_good_value_does(name):
    usual = {entry["kwargs"].get("column"): 0 for entry in SUITES[name]["expectations"]} if name == "iso_detail" else {}
    usual |= {column: good[0] for column, (good, _) in COLUMNS[name].items()}
    bad = [(column, value) for column, (_, values) in COLUMNS[name].items() for value in values]
    good = [(column, value) for column, (values, _) in COLUMNS[name].items() for value in values]
    failures = start_worker().ask(SUITES[name], pd.DataFrame([usual | {c: value} for c, value in bad + good]))
    found = sorted((row, failure["column"]) for failure in failures for row in failure["rows"])
    assert found == [(row, column) for row, (column, _) in enumerate(bad)]
    assert all(failure["remedy"] for failure in failures)


@pytest.mark.parametrize("value", [-100_001, 100_001, np.nan])
def test_one_bad_value_in_a_large_table_is_found(value):
    frame = pd.DataFrame(np.ones((50_000, 3)), columns=["lbmp", "losses", "congestion"])
    frame.loc[43_210, "losses"] = value
    assert [failure["rows"] for failure in start_worker().ask(SUITES["prices"], frame)] == [[43_210]]


@pytest.mark.parametrize(
    "expectation",
    [
        {"type": "expect_the_unknown", "kwargs": {"column": "a"}},
        {"type": "expect_column_values_to_not_be_null", "kwargs": {"column": "absent"}},
    ],
)
def test_an_expectation_that_cannot_run_is_never_a_pass(expectation):
    with pytest.raises(RuntimeError, match="could not run"):
        start_worker().ask({"name": "broken", "expectations": [expectation]}, pd.DataFrame({"a": [1]}))


def test_a_row_that_is_left_out_stops_the_run_even_if_the_gate_says_nothing():
    log = Log()
    origin = log.origins.register("loads.csv")
    frame = pd.DataFrame(
        {
            "load_id": pd.Categorical(["A", None]),
            "zone": pd.Categorical(["61761", "61761"]),
            "dam_load_mw": [1, 1],
            "hour": [0, 0],
            "origin": [origin + 2, origin + 3],
        }
    )
    assert len(usable_rows(built_in().schema.tables["loads"], frame, log)) == 1
    with pytest.raises(InputError, match=r"loads\.csv, line 3"):
        log.stop_if_refused()
