"""Whole bills against the separate calculator, on the edges of the calendar and under every setting."""

import json
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pandas as pd
import pytest
from support import EXACT, Desk, money, net, read_csv, shadow

import shadow as api

PERIODS = {
    "summer begins": (date(2025, 4, 30), date(2025, 5, 1)),
    "winter begins": (date(2025, 10, 31), date(2025, 11, 1)),
    "short day": (date(2025, 3, 9),),
    "long day": (date(2025, 11, 2),),
    "leap day into a month of 743 hours": (date(2024, 2, 29), date(2024, 3, 1)),
}
SETTINGS = [
    {"charges_positive": ["transaction"]},
    {"charges_positive": ["lse"]},
    {"rounding": "interval"},
    {"interval_mwh_decimals": 2},
    {"rounding": "interval", "interval_mwh_decimals": 0},
    {"balancing_tuc_credit": ["import", "export", "wheel", "internal"]},
    {"hub_rt": "whole"},
]


def settled(desk, name="expected.csv"):
    days = desk.ours.days
    return shadow("settle", desk.data, "--from", days[0], "--to", days[-1], "--out", desk.folder / name)


def written(desk):
    rows = read_csv(desk.folder / "expected.csv")
    return {
        (date.fromisoformat(r["date"]), int(r["hour"]) if r["hour"] else None, r["entity"], int(r["code"])): Fraction(
            r["value"]
        )
        for r in rows
    }


@pytest.mark.parametrize("days", PERIODS.values(), ids=PERIODS)
def test_calendar_edges(tmp_path, worlds, days):
    desk = Desk(tmp_path, worlds(*days))
    assert settled(desk).code == 0
    assert written(desk) == desk.lines()


@pytest.mark.parametrize("settings", SETTINGS, ids=json.dumps)
def test_settings(desk, settings):
    desk.settings("".join(f"{name} = {json.dumps(value)}\n" for name, value in settings.items()) + EXACT)
    assert desk.lines(**settings) != desk.lines()
    assert desk.reconcile(lines=desk.lines(**settings)).ties()


def test_a_hub_at_both_ends_and_a_rate_for_one_tcc(desk):
    def change(world):
        world.transactions["410007"]["hub"] = "both"
        world.rates["tcc_ferc_rate", "TCC-2"] = Fraction("0.009")
        world.tccs["TCC-1"]["end"] = world.days[0]
        world.tccs["TCC-3"]["start"] = world.days[1]

    desk.both(change)
    result = settled(desk)
    assert written(desk) == desk.lines()
    assert "out of balance" in result.text


def test_monthly_totals_span_two_months(tmp_path, worlds):
    desk = Desk(tmp_path, worlds(*PERIODS["winter begins"]))
    totals = {
        (t["month"], t["code"] or t["title"]): Decimal(t["amount"]) for t in api.settle(desk.data).attrs["totals"]
    }
    for day in desk.ours.days:
        lines = {key: value for key, value in desk.lines().items() if key[0] == day}
        named = {"DAM energy": (759, 701, 702, 703), "DAM losses": (760, 751), "DAM congestion": (761, 752)}
        named |= {
            "Real-time losses": (765, 755),
            "Real-time congestion": (766, 756),
            "DAM MWh": (758, 700),
            "1015": (1015,),
        }
        for name, codes in named.items():
            assert totals[f"{day:%Y-%m}", name] == money(sum(value for key, value in lines.items() if key[3] in codes))
        assert totals[f"{day:%Y-%m}", "Net of recomputed codes"] == net(lines)


def test_missing_prices_leave_lines_out_and_mark_totals(desk):
    desk.path("20251102realtime*").unlink()
    result, lines = settled(desk), desk.lines()
    real_time = {
        *range(505, 509),
        *range(516, 521),
        *range(546, 550),
        *range(754, 758),
        *range(763, 768),
        *range(784, 788),
    }
    assert result.code == 3
    assert written(desk) == {key: value for key, value in lines.items() if key[0].day == 1 or key[3] not in real_time}
    totals = {line.split()[0]: line for line in result.text.splitlines() if line.strip()}
    assert ("incomplete" in totals["767"], "incomplete" in totals["762"], "incomplete" in totals["Net"]) == (
        True,
        False,
        True,
    )


def test_a_schedule_export_that_stops_early_makes_the_totals_incomplete(desk):
    desk.drop_lines("schedules.csv", lambda line: "2025-11-02" in line)
    result = settled(desk)
    assert result.code == 3
    assert "schedules table has no row" in result.text


@pytest.mark.parametrize("name", ["e.csv", "e.csv.gz", "e.xlsx", "e.parquet"])
def test_what_settle_writes_is_a_bill(desk, name):
    settled(desk, name)
    lines = api.reconcile(desk.folder / name, desk.data)
    assert lines["status"].value_counts().to_dict() == {"matched": len(desk.lines())}


def test_the_api_takes_and_returns_dataframes(desk):
    desk.plant()
    desk.write_bill()
    frames = {path.name: pd.read_csv(path) for path in desk.data.iterdir()}
    frames["schedules.csv"]["hour_beginning"] = pd.to_datetime(frames["schedules.csv"]["hour_beginning"], utc=True)
    bill = pd.read_csv(desk.path("bill.csv"), parse_dates=["date"])
    lines, from_files = api.reconcile(bill, frames), desk.reconcile()
    wrong = lines[lines["status"] == "mismatched"]
    assert set(wrong["finding"]) == {from_files.finding["id"]}
    assert isinstance(wrong["billed"].iloc[0], Decimal)
    assert lines.attrs["summary"] == from_files.summary
    assert api.reconcile(bill, frames, table="findings")["difference"].tolist() == [
        Decimal(from_files.finding["difference"])
    ]


def test_the_api_raises_every_problem(desk):
    desk.set_cell("schedules.csv", 3, "dam_sched_mw", "-1")
    desk.set_cell("loads.csv", 4, "dam_load_mw", "x")
    with pytest.raises(api.InputError) as refusal:
        api.settle(desk.data, month="2025-11")
    assert [(p.file, p.line) for p in refusal.value.problems] == [("data/loads.csv", 4), ("data/schedules.csv", 3)]


def test_explain_shows_intervals_formulas_and_origins(desk):
    result = shadow("explain", desk.data, "--entity", "410001", "--code", 520, "--date", "2025-11-02", "--hour", 2)
    expected = money(desk.lines()[desk.ours.days[1], 2, "410001", 520])
    line = 1 + next(
        n
        for n, text in enumerate(desk.path("schedules.csv").read_text().splitlines())
        if "410001,2025-11-02T01:00:00-05" in text
    )
    assert result.code == 0
    for words in (
        f"= {expected:,}",
        "01:05 EST",
        "mwh × source.rt_energy_price",
        f"schedules.csv, line {line}",
        "20251102realtime_zone.csv",
    ):
        assert words in result.text


@pytest.mark.parametrize(
    ("entity", "code"),
    [
        ("410003", 753),
        ("410007", 787),
        ("LOAD-1", 701),
        ("TCC-1", 903),
        ("TCC-1", 905),
        *(("OWNER-1", c) for c in (1012, 1014)),
        ("OWNER-2", 1016),
        ("OWNER-2", 4006),
    ],
)
def test_every_settlement_has_a_trace(desk, entity, code):
    result = shadow("explain", desk.data, "--entity", entity, "--code", code, "--date", desk.day)
    assert f"{money(desk.lines()[desk.day, None, entity, code]):,}" in result.text
    assert ".csv" in result.text
    if code == 4006:
        reliability = sum(row[4] for row in desk.ours.projects if row[0] == desk.day and row[3] == "Reliability")
        assert f"Subtotal, Reliability: {money(reliability):,}" in result.text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--entity", "41001", "--code", 520), "410001"),
        (("--entity", "410001", "--code", 999), "no rule for code 999"),
        (("--entity", "410001", "--code", 504), "has no line"),
        (("--entity", "410001", "--code", 520, "--hour", 24), "has no hour 24"),
    ],
)
def test_explain_refuses_what_it_cannot_find(desk, options, words):
    assert shadow("explain", desk.data, "--date", desk.day, *options).refused(words)
