"""Every shipped expectation loads, passes good data, and can fail."""

from importlib import resources

import numpy as np
import pandas as pd
import pytest

from shadow.inputs.quality import gate as quality
from shadow.inputs.recognise.layouts import PARTICIPANT_TABLES

SUITES = sorted(
    file.name[:-5] for file in resources.files("shadow.expectations").iterdir() if file.name.endswith(".json")
)
PARAMETERS = {"rate_names": ["ntac_rate"]}


def good_and_bad(expectation):
    kind, arguments = expectation["type"], expectation["kwargs"]
    if "column_A" in arguments:
        return {arguments["column_A"]: 2.0, arguments["column_B"]: 1.0}, {arguments["column_A"]: 0.0}
    column = arguments["column"]
    if kind.endswith("in_set"):
        allowed = arguments["value_set"]
        return {column: (allowed if isinstance(allowed, list) else PARAMETERS[allowed["$PARAMETER"]])[0]}, {
            column: "other"
        }
    return ({column: 1.0}, {column: arguments["max_value"] + 1.0}) if kind.endswith("between") else ({}, {column: None})


def test_every_table_has_a_suite():
    assert set(SUITES) == {*PARTICIPANT_TABLES, "bill", "prices", "iso_detail"}


@pytest.mark.parametrize("name", SUITES)
def test_each_expectation_fails_on_its_own_row_and_no_other(name):
    suite, good = quality.suite(name), {}
    for expectation in suite["expectations"]:
        good |= {expectation["meta"]["column"]: good.get(expectation["meta"]["column"], "x")} | good_and_bad(
            expectation
        )[0]
    frame = pd.DataFrame([good | good_and_bad(expectation)[1] for expectation in suite["expectations"]] + [good])
    failures = quality.start_worker().ask(suite, frame, PARAMETERS)
    wanted = [(e["meta"]["cause"], [row]) for row, e in enumerate(suite["expectations"])]
    assert sorted((failure["cause"], failure["rows"]) for failure in failures) == sorted(wanted)
    assert all(failure["remedy"] for failure in failures)


@pytest.mark.parametrize("value", [-100_001, 100_001, np.nan])
def test_one_bad_value_in_a_large_table_is_found(value):
    frame = pd.DataFrame(np.ones((50_000, 3)), columns=["lbmp", "losses", "congestion"])
    frame.loc[43_210, "losses"] = value
    assert [failure["rows"] for failure in quality.start_worker().ask(quality.suite("prices"), frame, {})] == [[43_210]]


@pytest.mark.parametrize(
    "expectation",
    [
        {"type": "expect_the_unknown", "kwargs": {"column": "a"}},
        {"type": "expect_column_values_to_not_be_null", "kwargs": {"column": "absent"}},
    ],
)
def test_an_expectation_that_cannot_run_is_never_a_pass(expectation):
    with pytest.raises(RuntimeError, match="could not run"):
        quality.start_worker().ask({"name": "broken", "expectations": [expectation]}, pd.DataFrame({"a": [1]}), {})
