"""A role that Shadow has never heard of, declared wholly here, gets all that a built-in one has."""

import zipfile
from datetime import datetime, timedelta
from fractions import Fraction

import pytest
from one_day import flat_prices
from support import read_csv, recalculated

from shadow import pipeline
from shadow.common.problems import InputError
from shadow.common.units import MW
from shadow.model.roles import Role
from shadow.model.tables import Absent, Id, Place, Quantity, Table, Time, Trait
from shadow.nyiso.built_in import built_in
from shadow.nyiso.formulas import hourly_dollars, interval_mwh
from shadow.report.packet.dispute import Dispute
from shadow.rules.language.declare import Applies, Line, rule
from shadow.rules.language.expr import rounded, sum_of_hours, summed
from shadow.rules.language.lbmp import Location
from shadow.rules.language.terms import term

PLANS = Table(
    "pump_plans",
    entity=Id("pump_id"),
    time=Time.HOURS,
    absent=Absent.ZERO,
    fixed=[Place("bus"), Trait("size", ("big", "small"))],
    values=[Quantity("planned_mw", MW, "pumping plan")],
    advice="Check the plan.",
    attach=["The pumping plan."],
)
READINGS = Table(
    "pump_readings",
    entity=Id("pump_id"),
    time=Time.INTERVALS,
    values=[Quantity("pumped_mw", MW, "pump reading", between=(-500, 500))],
    advice="Check the pump's meter.",
)
PUMP = Role("pump", noun="pump", tables=[PLANS, READINGS])
PUMPS = Applies(PUMP, "pumps")
bus, planned_mw, pumped_mw = Location(PUMP, "bus"), term(PLANS, "planned_mw"), term(READINGS, "pumped_mw")


@rule("Pump plan", applies=PUMPS)
def plan(r, case):
    r.cost = -planned_mw * bus.dam.lbmp
    return [Line(601, 801, "", hourly_dollars(r.cost, case))]


@rule("Pump deviation", applies=PUMPS)
def deviation(r, case):
    r.mwh = interval_mwh(planned_mw - pumped_mw, case)
    r.dollars = r.mwh * bus.rt.lbmp
    return [
        Line(602, 802, "MWh", rounded(summed(r.mwh), 4), "MWh"),
        Line(603, 803, "", hourly_dollars(r.dollars, case)),
    ]


@rule("Pump fee", applies=PUMPS)
def fee(r, case):
    r.fee = -planned_mw / (7 if case.size == "big" else 1)
    return [Line(None, 804, "", rounded(sum_of_hours(r.fee), 2))]


CATALOGUE = built_in().extended([PUMP], [plan, deviation, fee])
DAY = "2021-02-10"
# 10 and 20 MW are planned in hours 3 and 4, at $10. The pump draws 4 MW, and then sends back 6, at $30.
RIGHT = {
    (3, 601): "-100.00", (3, 602): "6", (3, 603): "180.00",
    (4, 601): "-200.00", (4, 602): "26", (4, 603): "780.00",
    ("", 804): "-4.29",  # 30 / 7
}  # fmt: skip


@pytest.fixture
def data(tmp_path):
    folder = tmp_path / "data"
    folder.mkdir()
    for name, frame in (
        flat_prices(DAY, "damlbmp", {1: (10, 0, 0)}) | flat_prices(DAY, "realtime", {1: (30, 0, 0)})
    ).items():
        frame.to_csv(folder / name, index=False)
    (folder / "a.csv").write_text(
        f"Pump ID,bus,size,hour_beginning,planned_mw\nP1,1,Big,{DAY} 03:00,10\nP1,1,Big,{DAY} 04:00,20\n"
    )
    ends = [datetime(2021, 2, 10, 3) + timedelta(minutes=5 * n) for n in range(1, 25)]
    rows = [f"P1,{end},{4 if n < 12 else -6}\n" for n, end in enumerate(ends)]
    (folder / "b.csv").write_text("pump_id,interval_end,pumped_mw\n" + "".join(rows))
    return folder


def reconcile(data, changes):
    rows = [f"{DAY},{hour},P1,{code},{value}\n" for (hour, code), value in (RIGHT | changes).items()]
    bill = data.parent / "bill.csv"
    bill.write_text("date,hour,pump_id,code,value\n" + "".join(rows))
    return pipeline.reconcile(bill, pipeline.Request(data, catalogue=CATALOGUE))


def test_it_is_read_and_settled(data):
    outcome = reconcile(data, {}).run
    assert (outcome.findings, outcome.totals.lines["matched"], outcome.totals.lines["unchecked"]) == ([], 7, 0)


def test_its_tables_are_checked(data):
    (data / "c.csv").write_text(f"pump_id,interval_end,pumped_mw\nP1,{DAY} 09:05,-501\n")
    (data / "d.csv").write_text(f"pump_id,bus,size,hour_beginning,planned_mw\nP1,1,small,{DAY} 09:00,1\n")
    with pytest.raises(InputError, match=r"(?s)c.csv, line 2: pumped_mw is '-501'.*d.csv, line 2: 'P1' has the size"):
        reconcile(data, {})


def test_a_missing_reading_is_not_zero(data):
    (data / "b.csv").write_text("".join((data / "b.csv").read_text().splitlines(True)[:-1]))
    outcome = reconcile(data, {}).run
    assert (outcome.findings, outcome.totals.lines["unchecked"]) == ([], 2)
    assert "has no pump reading (pumped_mw)" in outcome.reservations[0].problem.cause


def test_it_is_traced(data):
    request = pipeline.Request(data, catalogue=CATALOGUE)
    trace = pipeline.explain(request, "P1", "603", datetime(2021, 2, 10).date(), 4)[0].trace
    assert [(given.name, given.value, given.origin) for given in trace.inputs] == [
        ("planned_mw", "20", "data/a.csv, line 3")
    ]
    assert (len(trace.slots), trace.lines[-1].value) == (12, "780.00")
    day = pipeline.explain(request, "P1", "804", datetime(2021, 2, 10).date(), None)[0].sum
    assert ([values for _, values in day.parts], day.whole) == ([["-1.428571"], ["-2.857143"]], ["-4.29"])


def test_an_hourly_fault_is_diagnosed(data):
    # 13 MW planned: -130, 9 MWh at $30, and a fee of 33 / 7.
    changes = {(3, 601): "-130.00", (3, 602): "9", (3, 603): "270.00", ("", 804): "-4.71"}
    (finding,) = reconcile(data, changes).diagnosis.findings
    assert finding.sentence.startswith("The bill implies a pumping plan of 13 MW on pump P1 from 03:00 to 04:00")
    assert (
        finding.next_step
        == "Check the plan. If your figure is right, dispute it. Your first figure is in data/a.csv, line 2."
    )


def test_an_interval_fault_is_diagnosed_and_disputed(data, libreoffice):
    # -18 MW throughout hour 4: 38 MWh at $30. Flat prices cannot tell that from a shorter, larger change.
    run = reconcile(data, {(4, 602): "38", (4, 603): "1140.00", ("", 804): "-5.00"})
    interval, daily = run.diagnosis.findings
    assert {e.determinant.name for e in interval.explanations} == {"pumped_mw"}
    assert [Fraction(-18)] * 12 in [e.theirs for e in interval.explanations]
    out = data.parent / "out"
    run.write(out)
    assert "Trace: Pump fee" in (out / "report.html").read_text("utf-8")
    Dispute.prepare(out, []).write(out / "packet.zip")
    zipfile.ZipFile(out / "packet.zip").extractall(out / "packet")
    assert "The pumping plan." in (out / "packet-checklist.txt").read_text("utf-8-sig")
    assert {row["file"] for row in read_csv(out / "packet-sources.csv")} >= {"data/a.csv", "data/b.csv"}
    amounts, _, claimed = recalculated(libreoffice, out / "packet/calculation.xlsx")
    assert sorted(amounts.values()) == [Fraction("-4.29"), 26, 780]
    assert (daily.difference, claimed) == (-710_000, 359.29)
