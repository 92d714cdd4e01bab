"""How often a strong finding is wrong, and how often a right one is strong. docs/method.md gives the figures."""

import os
from datetime import date, timedelta
from fractions import Fraction
from itertools import pairwise
from random import Random

import pytest
from faults import real_world
from shadow.sample_bills import files
from shadow.sample_bills.calculator import Calculator
from support import copy_of, instants, reconcile

NAMES = ["410001", "410002"]  # an import and an export
DAYS = 21
MONTHS = [date(2024, month, 1) for month in (6, 4, 7, 12, 9, 5, 8, 10)]


def run(shared, folder, seed, changes):
    """So many changes of MW in each hour. No two neighbouring hours have one position, so each hour stands alone."""
    random, first = Random(seed), MONTHS[seed % len(MONTHS)]
    ours = real_world(shared, [first + timedelta(days=n) for n in range(DAYS)], random)
    ours.transactions = {f"{name}-{n}": ours.transactions[name] for name in NAMES for n in range(4)}
    ours.schedules = {
        (name, hour): dict(ours.schedules[name[:6], hour]) for name in ours.transactions for hour in ours.intervals
    }
    ours.spans, ours.tccs, ours.loads, ours.rates, ours.projects = {}, {}, {}, {}, []
    iso, planted = copy_of(ours), {}
    for number, (hour, intervals) in enumerate(sorted(ours.intervals.items())):
        for name in list(ours.transactions)[number % 4 :: 4] if number < 500 else ():
            cuts = sorted(random.sample(range(len(intervals) + 1), changes + 1))
            if changes == 2 and random.random() < 0.5:
                cuts = sorted(random.sample(range(len(intervals) + 1), 4))
            stretches = list(pairwise(cuts))[:: len(cuts) - changes]
            levels = [mw for mw in range(150) if mw != ours.schedules[name, hour]["rt"]]
            for (start, stop), mw in zip(stretches, random.sample(levels, changes), strict=True):
                mw += Fraction(random.choice([0, 0, 0, 5]), 10)
                planted.setdefault((name, hour), {}).update({end: mw for end, _ in intervals[start:stop]})
            iso.rt_mw |= {(name, end): mw for end, mw in planted[name, hour].items()}
    files.write_files(folder / "data", files.tables(ours))
    (folder / "bill.csv").write_text(files.long_bill(Calculator(iso).bill()))
    result = reconcile(folder / "out", folder / "bill.csv", folder / "data", shared / "prices" / f"{first:%Y-%m}")
    assert len(planted) == 1000
    return [finding for finding in result.findings if finding["certainty"] == "inferred"], planted


SEEDS = range(int(os.environ.get("SHADOW_EVIDENCE_SEEDS", 1)))


@pytest.mark.parametrize("seed", SEEDS)
def test_two_changes_in_an_hour_are_hardly_ever_a_strong_finding(shared, tmp_path, seed):
    inferred, _ = run(shared, tmp_path, seed, changes=2)
    strong = [finding["sentence"] for finding in inferred if finding["evidence"] == "strong"]
    print(f"two changes: {len(inferred)} inferred, {len(strong)} strong")
    assert len(strong) <= 3 < len(inferred), strong


@pytest.mark.parametrize("seed", SEEDS)
def test_one_change_is_mostly_a_strong_finding(shared, tmp_path, seed):
    inferred, planted = run(shared, tmp_path, seed, changes=1)
    strong = [finding["explanations"][0] for finding in inferred if finding["evidence"] == "strong"]
    print(f"one change: {len(inferred)} inferred, {len(strong)} strong")
    assert len(strong) >= 0.8 * len(inferred) > 400
    for explanation in strong:
        ends = instants(explanation["intervals"])
        assert list(planted[explanation["entity"], (ends[0] - 1) // 3600 * 3600]) == ends
