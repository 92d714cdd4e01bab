"""One planted fault of each kind, and the words that come back."""

import json
import tomllib
from decimal import Decimal
from fractions import Fraction

import pytest
from faults import congested_hour, shift, write_detail
from shadow.sample_bills.calculator import Calculator, rounded
from shadow.sample_bills.made_up import HQ, NPX, NYC, make_world
from support import instants, move_price, net


def flat(desk, name, labels, day=0, **mw):
    def change(world):
        for label in labels:
            world.schedules[name, desk.hour(label, day)] = {key: Fraction(value) for key, value in mw.items()}
            world.spans.pop((name, desk.hour(label, day)), None)

    desk.both(change)


def only(finding):
    assert finding["certainty"] == "inferred", finding["explanations"]
    return finding["explanations"][0]


def test_a_run_of_intervals_in_the_repeated_hour(desk):
    flat(desk, "410001", [2], day=1, dp=40, ds=40, rp=40, rt=40)
    ends = [end for end in desk.ends(2, day=1) if end > desk.hour(2, day=1) + 3000]
    desk.iso.rt_mw |= {("410001", end): Fraction(52) for end in ends}
    finding = desk.reconcile().finding
    assert finding["sentence"] == (
        "The bill implies 52 MW on import 410001 from 01:50 to 02:00 EST on 2 November 2025; your schedule has 40 MW."
    )
    assert (instants(only(finding)["intervals"]), finding["lines"][0]["hour"]) == (ends, 2)
    assert any("516" in item for item in finding["rests_on"])


def test_a_curtailment_runs_through_midnight_and_through_an_hour_with_nothing_to_cut(desk):
    flat(desk, "410002", [22], dp=60, ds=60, rp=60, rt=60)
    flat(desk, "410002", [23], dp=60, ds=60, rp=0, rt=0)
    flat(desk, "410002", [0], day=1, dp=60, ds=60, rp=45, rt=45)
    ends = desk.ends(22)[7:] + desk.ends(0, day=1)[:4]
    desk.iso.rt_mw |= {("410002", end): Fraction(0) for end in ends}
    explanation = only(desk.reconcile().finding)
    assert (instants(explanation["intervals"]), set(explanation["theirs"])) == (ends, {0})


def test_an_offset_across_hours(desk):
    flat(desk, "410001", [5], dp=40, ds=40, rp=40, rt=40)
    flat(desk, "410001", [6], dp=70, ds=70, rp=70, rt=70)
    desk.iso.rt_mw |= {
        ("410001", end): Fraction(mw)
        for label, mw, part in ((5, 31, slice(9, 99)), (6, 61, slice(2)))
        for end in desk.ends(label)[part]
    }
    finding = desk.reconcile().finding
    assert set(only(finding)["theirs"]) == {31, 61}
    assert "9 MW lower than yours" in finding["sentence"]


def test_a_balancing_tuc_shows_only_a_bound(desk):
    flat(desk, "410004", [5], dp=50, ds=50, rp=80, rt=80)
    ends = desk.plant("410004", mw=10, first=2, count=5)
    explanations = [e for e in desk.reconcile().finding["explanations"] if instants(e["intervals"]) == ends]
    assert [(set(e["theirs"]), e["bound"], "at most 50 MW" in e["sentence"]) for e in explanations] == [
        ({50}, "at most", True)
    ]


def test_two_profiles_that_the_bill_cannot_tell_apart_are_candidates(desk):
    flat(desk, "410006", [5], dp=50, ds=50, rp=60, rt=60)
    desk.iso.schedules["410006", desk.hour(5)]["rp"] = Fraction(72)
    finding = desk.reconcile().finding
    assert finding["certainty"] == "candidates"
    assert [(e["determinant"], e["theirs"]) for e in finding["explanations"]] == [
        ("dam_profile_mw", [38]),
        ("rt_profile_mw", [72]),
    ]


def test_mw_under_a_right_move_the_other_holders_relief_in_the_same_finding(desk):
    label = congested_hour(desk)
    flat(desk, "410003", [label], dp=80, ds=80, rp=80, rt=80)
    flat(desk, "410006", [label], dp=60, ds=60, rp=60, rt=60)
    desk.iso.schedules["410006", desk.hour(label)]["ds"] = Fraction(95)
    finding = desk.reconcile().finding
    assert (only(finding)["theirs"], {line["entity"] for line in finding["lines"]}) == ([95], {"410003", "410006"})
    assert any("reconstruction" in item for item in finding["rests_on"])


def test_a_price_is_one_finding_across_positions(desk):
    move_price(desk.iso.dam, (NYC, desk.hour(5)), 2, "-12.34")
    finding = desk.reconcile().finding
    explanation = only(finding)
    assert (explanation["determinant"], explanation["location"], explanation["entity"]) == (
        "dam_congestion_price",
        NYC,
        None,
    )
    assert explanation["theirs"][0] - explanation["ours"][0] == pytest.approx(-12.34)
    assert {"LOAD-1", "TCC-1", "410008"} <= {line["entity"] for line in finding["lines"]}


def test_many_faults_of_one_kind_do_not_stop_the_search_for_another(desk, monkeypatch):
    """With limits so low that the search must prove itself on a sample, which is mostly the prices' lines."""
    monkeypatch.setattr("shadow.diagnose.search._MANY_HOURS", 1)
    monkeypatch.setattr("shadow.diagnose.search._LEAST_WHOLESALE", 1)
    for label in (9, 14):
        move_price(desk.iso.dam, (NYC, desk.hour(label)), 2, -label)
    desk.plant()
    found = sorted(only(finding)["determinant"] for finding in desk.reconcile().findings)
    assert found == ["dam_congestion_price", "dam_congestion_price", "rt_sched_mw"]


def test_a_price_must_hold_for_every_position_there(desk):
    right = desk.lines()
    move_price(desk.iso.dam, (NYC, desk.hour(5)), 1, 3)
    assert (
        desk.reconcile(lines=right | {k: v for k, v in desk.lines().items() if k[2] == "LOAD-1"}).finding["cause"]
        == "unexplained"
    )


@pytest.mark.parametrize("daily_only", [False, True])
@pytest.mark.parametrize(
    ("name", "entity", "value"),
    [
        ("tcc_mw", "TCC-2", "17.5"),
        ("tcc_budget_rate", "", "0.0211"),
        ("mw_mile_coefficient", "OWNER-1", "0.005"),
        ("ntac_rate", "OWNER-1", "0.0031"),
    ],
)
def test_a_value_that_is_wrong_for_days_is_one_finding(desk, name, entity, value, daily_only):
    desk.iso.by_day |= {(name, entity, day): Fraction(value) for day in desk.ours.days}
    explanation = only(
        desk.reconcile(lines={k: v for k, v in desk.lines().items() if k[1] is None or not daily_only}).finding
    )
    assert (explanation["determinant"], explanation["entity"] or "", explanation["intervals"]) == (name, entity, [])
    assert explanation["theirs"] == [pytest.approx(float(value), rel=1e-3)]


def test_market_totals_are_candidates(desk):
    desk.iso.market_daily[desk.day][2] -= 900
    desk.iso.market_hourly[desk.hour(7, day=1)][0] += 900
    names = sorted(sorted(e["determinant"] for e in finding["explanations"]) for finding in desk.reconcile().findings)
    assert names == [
        ["export_mwh", "lse_load_mwh", "storage_withdrawal_mwh", "wheel_mwh"],
        [
            "lbmp_congestion",
            "lse_congestion",
            "mw_mile_coefficient",
            "supplier_congestion",
            "tcc_congestion",
            "tuc_congestion",
        ],
    ]


@pytest.mark.parametrize("hours", [1, -1])
@pytest.mark.parametrize(
    "names", [["410001"], ["410003"], [f"41000{n}" for n in range(1, 9)]], ids=["one", "one under a right", "all"]
)
def test_a_shifted_schedule(desk, names, hours):
    shift(desk.iso, names, hours)
    explanation = only(desk.reconcile().finding)
    assert (explanation["determinant"], explanation["theirs"]) == ("schedule_shift", [hours])
    assert explanation["entity"] == (names[0] if len(names) == 1 else None)


def test_an_export_in_utc_is_one_finding_up_to_the_periods_edge(desk):
    shift(desk.ours, list(desk.ours.transactions), 5)
    desk.save()
    finding = desk.reconcile().finding
    assert (only(finding)["determinant"], only(finding)["theirs"]) == ("schedule_shift", [-5])
    assert "5 hours earlier than yours" in finding["sentence"]
    assert "could not be tested on 5 hours" in finding["sentence"]


def test_hours_may_shift_while_their_spans_stay(desk):
    assert sum(name == "410001" for name, _ in desk.ours.spans) > 2
    shift(desk.iso, ["410001"], 1, with_spans=False)
    assert "the hourly schedule of import 410001 ran one hour later" in desk.reconcile().finding["sentence"]


def test_every_interval_taken_as_300_seconds(desk):
    desk.iso.even_intervals = True
    explanation = only(desk.reconcile().finding)
    uneven = {end: seconds for slots in desk.ours.intervals.values() for end, seconds in slots if seconds != 300}
    assert (explanation["determinant"], set(explanation["theirs"])) == ("interval_seconds", {300})
    assert dict(zip(instants(explanation["intervals"]), explanation["ours"], strict=True)) == uneven


@pytest.mark.parametrize(("amount", "cause", "code"), [("0.015", "rounding", 0), ("0.05", "determinant", 1)])
def test_energy_within_the_rounding_of_prices(desk, amount, cause, code):
    for label in (3, 9)[: 2 - code]:
        move_price(desk.iso.dam, (HQ, desk.hour(label)), 0, amount)
    result = desk.reconcile()
    assert (result.finding["cause"], result.code) == (cause, code)


@pytest.mark.parametrize(
    ("file", "old", "new", "entity"),
    [
        ("transactions.csv", "410005,TUC,Wheel,61846", "410005,TUC,Wheel,61844", "410005"),
        ("loads.csv", ",61761,", ",61757,", "LOAD-1"),
        ("tccs.csv", "TCC-3,61845,61844", "TCC-3,61845,61846", "TCC-3"),
    ],
)
def test_a_wrong_location_is_not_passed_off_as_wrong_prices(desk, file, old, new, entity):
    desk.edit(file, lambda text: text.replace(old, new))
    result = desk.reconcile()
    (explanation,) = result.finding["explanations"]
    (right,) = set(old.split(",")) - set(new.split(","))
    assert (explanation["entity"], explanation["theirs"], explanation["file"]) == (entity, [int(right)], f"data/{file}")


def test_two_wrong_mw_in_one_hour_are_two_findings(desk):
    flat(desk, "410001", [5], dp=40, ds=40, rp=40, rt=40)
    desk.iso.schedules["410001", desk.hour(5)] |= {"ds": Fraction(55), "rt": Fraction(20)}
    found = [(e["determinant"], set(e["theirs"])) for e in map(only, desk.reconcile().findings)]
    assert sorted(found) == [("dam_sched_mw", {55}), ("rt_sched_mw", {20})]


def test_hourly_mw_alone_lead_to_interval_schedules(desk):
    desk.path("rt_schedules.csv").unlink()
    result = desk.reconcile()
    assert len(result.findings) > 5
    for finding in result.findings:
        assert finding["next_step"].startswith("Load interval schedules")
        assert "dispute" not in finding["next_step"]


CONVENTIONS = [
    {"charges_positive": ["lse"]},
    {"interval_mwh_decimals": 3},
    {"rounding": "interval", "interval_mwh_decimals": 2},
    {"charges_positive": ["transaction"], "balancing_tuc_credit": ["import", "wheel"]},
    {"rounding": "interval", "hub_rt": "whole"},
]


@pytest.mark.parametrize("settings", CONVENTIONS, ids=json.dumps)
def test_a_real_fault_is_found_under_another_convention(desk, settings):
    right = desk.lines(**settings)
    ends = desk.plant(count=4)
    convention, fault = desk.reconcile(lines=desk.lines(**settings)).findings
    assert tomllib.loads(convention["toml"]) == settings
    assert set(convention["setting"].split(", ")) == set(settings)
    assert ends in [instants(e["intervals"]) for e in fault["explanations"]]
    sign = -1 if "transaction" in settings.get("charges_positive", ()) else 1
    assert Decimal(fault["difference"]) == sign * (net(desk.lines(**settings)) - net(right))
    desk.settings(convention["toml"])
    assert desk.reconcile().finding["id"] == fault["id"]


def test_a_setting_that_the_bill_does_not_follow_is_named(desk):
    desk.settings('interval_mwh_decimals = 2\nhub_rt = "whole"')
    assert set(desk.reconcile().finding["toml"].splitlines()) == {
        "# remove interval_mwh_decimals",
        'hub_rt = "increment"',
    }


def test_another_participants_figures_are_wholesale(desk):
    result = desk.reconcile(lines=Calculator(make_world(desk.ours.days, seed=99)).bill())
    assert result.summary["wholesale"]
    assert "did not try to explain" in result.text
    assert [finding["sentence"] for finding in result.findings if finding["evidence"] == "strong"] == []
    assert len(result.findings) <= 1.5 * len({key[2] for key in desk.lines()})


def test_the_detail_proves_several_determinants_and_their_effects_add_up(desk):
    flat(desk, "410001", [5], dp=40, ds=40, rp=40, rt=45)
    right = desk.lines()
    desk.iso.schedules["410001", desk.hour(5)]["ds"] = Fraction(55)
    ends = desk.plant(mw=20)
    move_price(desk.iso.rt, (HQ, desk.ends(5)[8]), 1, 9)
    write_detail(desk, desk.iso)
    finding = desk.reconcile().finding
    by_name = {e["determinant"]: e for e in finding["explanations"]}
    assert (finding["certainty"], set(by_name)) == ("proven", {"dam_sched_mw", "rt_sched_mw", "rt_loss_price"})
    assert (instants(by_name["rt_sched_mw"]["intervals"]), by_name["dam_sched_mw"]["theirs"]) == (ends, [55])
    assert (
        sum(Decimal(e["effect"]) for e in by_name.values())
        == Decimal(finding["difference"])
        == net(desk.lines()) - net(right)
    )
    # -10 MW of balancing energy for one interval, at $9 more for losses
    seconds = desk.ours.intervals[desk.hour(5)][8][1]
    assert abs(Fraction(by_name["rt_loss_price"]["effect"]) - rounded(Fraction(-90 * seconds, 3600), 2)) <= Fraction(
        1, 100
    )


def test_the_detail_picks_one_of_the_candidates(desk):
    end = desk.ends(5)[3]
    flat(desk, "410002", [5], dp=40, ds=40, rp=70, rt=70)
    move_price(desk.iso.rt, (NPX, end), 1, 25)
    assert desk.reconcile().finding["certainty"] == "candidates"
    write_detail(desk, desk.iso)
    finding = desk.reconcile().finding
    assert (finding["certainty"], [instants(e["intervals"]) for e in finding["explanations"]]) == ("proven", [[end]])


def test_detail_that_agrees_with_us_rules_an_explanation_out(desk):
    desk.plant()
    write_detail(desk, desk.ours)
    assert desk.reconcile().finding["cause"] == "unexplained"


def test_the_detail_never_moves_our_figures(desk):
    right = desk.lines()
    desk.plant()
    write_detail(desk, desk.iso)
    assert desk.reconcile(lines=right).ties()


def test_a_finding_rests_only_on_what_could_move_it_by_much(desk):
    def rests_on():
        return " ".join(desk.reconcile(lines=desk.lines()).finding["rests_on"])

    flat(desk, "410004", [5], dp=40, ds=40, rp=40, rt=40)
    desk.plant("410004", mw=900)
    assert not any(name in rests_on() for name in ("balancing_tuc_credit", "rounding", "cents"))
    desk.plant("410004", mw=41)
    assert "interval_mwh_decimals" in rests_on()
    desk.iso.rt_mw.clear()
    flat(desk, "410004", [5], dp=400, ds=400, rp=40, rt=40)  # a decrease, which another setting would credit
    desk.plant("410004", mw=900)
    assert "balancing_tuc_credit" in rests_on()
