"""Each desk goes from its raw files to a tie, through the screens alone. What to say is in the desks' README."""

import json
import shlex
from decimal import Decimal

from support import shadow

JUNE, FEBRUARY = "2024-06", "2025-02"


def raw_files(shared, desk, month):
    folder = shared / "cases" / "desks" / desk / month
    return [*folder.glob("ours/*"), *folder.glob("statement/*"), *shared.glob(f"prices/{month}/*")]


def assert_it_ties(analyst, shared, desk, month):
    assert analyst.page.locator(".verdict.exit-0").is_visible(), analyst.text()
    summary = json.loads((analyst.folder / month / "results" / "findings.json").read_text())["summary"]
    truth = json.loads((shared / "cases" / "desks" / desk / month / "truth.json").read_text())
    assert (summary["exit_code"], Decimal(summary["difference"])) == (0, 0)
    assert Decimal(summary["statement_total"]) == Decimal(truth["total"])


def describe_the_retailers_loads(analyst):
    with analyst.describing(JUNE, "DA Load", "loads"):
        analyst.fill("The hours across hold", "dam_load_mw")
        analyst.given("load_id", "Zone {}", "sheet")
        analyst.given("location", "{}", "sheet")
        analyst.words("load_id", {"J": "301001", "G": "301002", "A": "301003"})
        analyst.fill("Its figures are in", "MW")
    with analyst.describing(JUNE, "utility_J", "meters"):
        analyst.means({"Usage Date": "date", "Usage (kWh)": "metered_mwh"})
        analyst.given("load_id", "301001")
        analyst.tick("Over Service Class", analyst.step("add_up"))
        analyst.fill("Its figures are in", "kWh")
    with analyst.describing(JUNE, "Utility G", "meters"):
        analyst.fill("The hours across hold", "usage")
        analyst.given("load_id", "301002")
        analyst.given("loss_factor", "Apply loss factor {}", "title")
        analyst.work_out("metered_mwh", "usage * loss_factor")
        analyst.fill("Its figures are in", "kWh")
    with analyst.describing(JUNE, "utility_A", "meters"):
        analyst.given("load_id", "301003")
        analyst.to_columns("DIRECTION", "USAGE", {"Delivered": "delivered", "Received": "received"})
        analyst.work_out("metered_mwh", "delivered - received")
        analyst.tick("Shorter periods into hours", analyst.step("add_up"))
        analyst.fill("Its figures are in", "kWh")


def describe_the_retailers_deals(analyst):
    kinds = {"Import": {"type": "LBMP", "category": "Import"}}
    kinds |= {"Bilateral": {"type": "TUC", "category": "Internal", "serves": "301001"}}
    for kind, values in kinds.items():
        with analyst.describing(JUNE, "positions", "transactions"):
            analyst.only({"Status": ["Confirmed"], "Deal Type": [kind]})
            for column, value in values.items():
                analyst.given(column, value)
    for market, columns in (("DA", ["dam_sched_mw", "dam_profile_mw"]), ("RT", ["rt_sched_mw", "rt_profile_mw"])):
        with analyst.describing(JUNE, "positions", "schedules"):
            analyst.only({"Status": ["Confirmed"], "Deal Type": list(kinds), "Market": [market]})
            analyst.means({"Deal": "transaction_id", "MW": columns})
    with analyst.describing(JUNE, "positions", "virtuals"):
        analyst.only({"Status": ["Confirmed"], "Deal Type": ["Virtual INC", "Virtual DEC"], "Market": ["DA"]})
        analyst.means({"Deal": "virtual_id", "Deal Type": "side", "POR": "location", "MW": "dam_virtual_mw"})
        analyst.words("side", {"Virtual INC": "supply", "Virtual DEC": "load"})


def describe_the_rest_of_the_retailer(analyst):
    rates = {"Schedule 1": "schedule_1_rate", "NTAC": "ntac_charge_rate", "Voltage Support": "voltage_support_rate"}
    rates |= {"Virtual Sched 1": "virtual_budget_rate", "TCC Sched 1": "tcc_budget_rate"}
    with analyst.describing(JUNE, "NYISO rates", "rates"):
        analyst.means({"Month": "month"})
        analyst.given("entity", "")
        for header, name in (rates | {"TCC FERC Fee": "tcc_ferc_rate"}).items():
            analyst.fill(f"{header} is", name, analyst.step("to_rows"), number=0)
    with analyst.describing(JUNE, "market_costs", "market_hourly"):
        analyst.means({"Load MWh": "lse_load_mwh", "Exports MWh": "export_mwh", "Wheels MWh": "wheel_mwh"})
        analyst.means({"Reserves $": "reserve_cost", "Regulation $": "regulation_cost", "Uplift $": "(own)"})
    with analyst.describing(JUNE, "ICAP", "capacity"):
        analyst.means({"UCAP MW": "mw", "Price ($/kW-mo)": "price_per_kw_month"})
        analyst.given("side", "buy")
        analyst.work_out("capacity_id", 'Locality & " " & Auction')
    with analyst.describing(JUNE, "statement"):
        analyst.means({"Organization": "entity"})
    with analyst.describing(JUNE, "statement"):
        analyst.means({"Capacity $": "capacity", "UCAP MW": "ignore", "Price $/kW-mo": "ignore"})
        analyst.work_out("entity", 'Locality & " " & Auction')


def match(analyst, month, ids, places):
    analyst.visit(f"/{month}/files")
    analyst.click("Match ids and places")
    for ours, theirs in ids.items():
        analyst.fill(f"{ours} on the bill", theirs)
    for place, ptid in places.items():
        analyst.fill(f"PTID of {place}", ptid)
    analyst.confirm("Save")


def write_formula(analyst, month, code, applies, formula, fields=()):
    """Returns what the screen says of it before it is saved."""
    analyst.visit(f"/{month}/codes")
    analyst.click("Write its formula", analyst.page.locator(f'[data-code="{code}"]'))
    if not analyst.page.get_by_label(applies, exact=True).is_checked():
        analyst.tick(applies)
    for label, value in (*dict(fields).items(), ("Formula", formula)):
        analyst.fill(label, value, number=0)
    said = analyst.text(".outcome >> nth=0")
    analyst.confirm("Save")
    return said


def test_the_retailer_ties_and_its_next_month_takes_a_drop_and_a_click(analyst, shared):
    analyst.drop(*raw_files(shared, "retailer", JUNE))
    assert "9 files need your attention" in analyst.text()
    describe_the_retailers_loads(analyst)
    describe_the_retailers_deals(analyst)
    describe_the_rest_of_the_retailer(analyst)
    deals = {"D-1001": "5501", "D-1002": "5502", "D-1003": "5601", "D-2001": "VS-1", "D-2002": "VL-1", "D-2003": "VL-2"}
    match(analyst, JUNE, deals, {"NYISO": 24008})
    analyst.click("Check the bill")
    analyst.confirm("Apply the advised setting")
    uplift = "-uplift * withdrawal_mwh / (lse_load_mwh + export_mwh + wheel_mwh)"
    assert "it gives 720 of 720 lines" in write_formula(analyst, JUNE, "620", "load", uplift)  # 30 days of 24 hours
    analyst.click("Findings")
    assert_it_ties(analyst, shared, "retailer", JUNE)

    analyst.click("Months")
    analyst.drop(*raw_files(shared, "retailer", "2024-07"))
    analyst.click("Check the bill")
    assert_it_ties(analyst, shared, "retailer", "2024-07")


def describe_the_producer(analyst):
    with analyst.describing(FEBRUARY, "units", "generators"):
        analyst.means({"Gen PTID": "generator_id", "Technology": "kind", "Bus": "location", "Zone": "zone"})
        analyst.means({"UOL MW": "upper_limit_mw", "MVAR": "(own)"})
        analyst.words("kind", {"Gas turbine": "dispatchable", "Storage": "dispatchable", "Wind": "intermittent"})
    with analyst.describing(FEBRUARY, "da_awards", "generator_schedules"):
        analyst.means({"Gen PTID": "generator_id", "DAM Energy MW": "dam_gen_mw", "DAM Reg MW": "dam_regulation_mw"})
        analyst.means({"DAM Spin MW": "dam_spin_10_mw", "DAM NonSync MW": "dam_non_sync_10_mw"})
    with analyst.describing(FEBRUARY, "historian", "generator_actuals"):
        analyst.means({"Unit": "generator_id", "RTD End": "interval_end", "RTD Base Point MW": "base_point_mw"})
        analyst.means({"Telemetry MW": "actual_mw", "Wind Limit": "output_limited", "RT Reg MW": "rt_regulation_mw"})
        analyst.means({"RT Spin MW": "rt_spin_10_mw", "RT NonSync MW": "rt_non_sync_10_mw"})
        analyst.means({"Reg Movement MW": "movement_mw", "Perf Index": "performance_factor"})
        analyst.means({"Penalty Limit MW": "(own)"})
    with analyst.describing(FEBRUARY, "revenue_meters", "generator_meters"):
        analyst.means({"Site": "generator_id", "Read Date": "date", "Status": "ignore"})
        analyst.to_columns("Channel", "kWh", {"KWH DEL": "injected_mwh", "KWH REC": "withdrawn_mwh"})
        analyst.fill("Its figures are in", "kWh")
    with analyst.describing(FEBRUARY, "bids", "bids"):
        analyst.means({"Gen PTID": "generator_id"})
    with analyst.describing(FEBRUARY, "icap_sales", "capacity"):
        analyst.means({"Gen PTID": "capacity_id", "UCAP MW": "mw", "Price $/kW-mo": "price_per_kw_month"})
        analyst.given("side", "sell")
    for name in ("hourly", "daily", "monthly"):
        with analyst.describing(FEBRUARY, name):
            analyst.means({"Gen PTID": "entity"})


def choose_for_code(analyst, code, choice):
    card = analyst.page.locator(f'[data-code="{code}"]')
    analyst.click(choice, card)
    return card


def settle_the_producers_codes(analyst):
    analyst.visit(f"/{FEBRUARY}/codes")
    analyst.confirm("Take these matches")
    analyst.confirm("Take the suggestion", analyst.page.locator('[data-code="203"]'))
    for code, ours in (("235", "non_sync_10_rt"), ("350", "capacity")):
        card = choose_for_code(analyst, code, "It is one of Shadow's lines")
        analyst.fill("Which?", ours, card)
        analyst.confirm("Match", card)
    for code, hourly in (("308", (218, 251, 252)), ("310", (231, 232, 234, 235))):
        card = choose_for_code(analyst, code, "It is the day's sum")
        for one in hourly:
            card.get_by_label(str(one)).check()
        analyst.confirm("Match the sum", card)
    short = "-greater(penalty_limit_mw - output_mw, 0) * zone.rt_regulation_price * interval_seconds / 3600"
    for code, daily, formula, lines in (
        ("222", 309, f"where(penalty_limit_mw > 0, {short}, 0)", "2,016"),  # 3 units, 28 days and 24 hours
        ("240", 314, "-0.3058 * injected_mwh", "2,016"),
        ("351", "", "mvar * 3436.30 / 12", "3"),
    ):
        said = write_formula(analyst, FEBRUARY, code, "generator", formula, {"Daily code": daily})
        assert f"it gives {lines} of {lines} lines" in said


def test_the_producer_ties_and_the_command_line_agrees(analyst, shared, monkeypatch):
    analyst.drop(*raw_files(shared, "producer", FEBRUARY))
    describe_the_producer(analyst)
    match(analyst, FEBRUARY, {}, {})  # the likely pairs are right
    analyst.click("Check the bill")
    settle_the_producers_codes(analyst)
    analyst.click("Findings")
    assert_it_ties(analyst, shared, "producer", FEBRUARY)

    findings = analyst.folder / FEBRUARY / "results" / "findings.json"
    from_the_screens = findings.read_text()
    monkeypatch.chdir(analyst.folder)
    assert shadow(*shlex.split(analyst.page.text_content(".command pre"))[1:]).code == 0
    assert json.loads(findings.read_text())["summary"] == json.loads(from_the_screens)["summary"]
