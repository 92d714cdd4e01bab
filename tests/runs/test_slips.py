"""One slip in the user's books is one finding, which names it. The bills come from the separate calculators."""

import copy
import html
import os
import re
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from random import Random

import pandas as pd
import pytest
from faults import add
from office import Office
from shadow.sample_bills import files
from shadow.sample_bills.calculator import Calculator, hours_of
from shadow.sample_bills.fleet_calculator import FleetCalculator
from shadow.sample_bills.made_up import CAPITL, HQ, HUD_VL, NPX, NYC, OH, PJM, WEST, make_world
from support import EXACT, copy_of, move_price, packet, reconcile


@dataclass
class Slip:
    entity: str
    determinant: str
    table: str
    change: dict | object  # our cells that are wrong, or what spoils our rows
    theirs: object = 1

    def spoil(self, folder):
        for path in (path for path in folder.glob(f"{self.table}.csv")):
            frame = pd.read_csv(path, dtype=str, keep_default_na=False)
            rows = frame.iloc[:, 0] == self.entity
            changes = self.change(frame[rows]) if callable(self.change) else self.change
            for column, cells in changes.items():
                frame.loc[rows, column] = cells
            frame.to_csv(path, index=False)


def times(factor):
    def scaled(text):
        return text and f"{Decimal(text) * Decimal(factor):f}"

    return lambda rows: {name: rows[name].map(scaled) for name in rows if name.endswith(("_mw", "_mwh"))}


def swapped(rows):
    pairs = [(f"dam_{name}_mw", f"rt_{name}_mw") for name in ("sched", "profile")]
    return {one: rows[other] for pair in pairs for one, other in (pair, pair[::-1])}


def renamed(rows):
    return {rows.columns[0]: "OURS-" + rows.iloc[:, 0]}


def ends(source, sink, **words):
    return {"source": str(source), "sink": str(sink), **words}


SLIPS = [
    Slip("410001", "source", "transactions", {"source": str(OH)}, HQ),
    Slip("410001", "direction", "transactions", ends(24008, HQ, category="Export")),
    Slip("410001", "type", "transactions", ends(HQ, NYC, type="TUC")),
    Slip("410001", "swapped_columns", "schedules", swapped),
    Slip("410001", "id", "*s", renamed),
    Slip("410002", "sink", "transactions", {"sink": str(PJM)}, NPX),
    Slip("410002", "direction", "transactions", ends(NPX, 24008, category="Import")),
    Slip("410002", "scale", "*schedules", times("0.001"), 1000),
    Slip("410003", "sink", "transactions", {"sink": str(CAPITL)}, NYC),
    Slip("410003", "category", "transactions", {"category": "Wheel"}),
    Slip("410004", "type", "transactions", ends(24008, NPX, type="LBMP")),
    Slip("410004", "direction", "transactions", ends(NPX, WEST, category="Import")),
    Slip("410005", "category", "transactions", {"category": "Internal"}),
    Slip("410005", "direction", "transactions", ends(PJM, OH)),
    Slip("TCC-1", "direction", "tccs", ends(NYC, WEST)),
    Slip("TCC-1", "sink", "tccs", {"sink": str(CAPITL)}, NYC),
    Slip("TCC-1", "scale", "tccs", times(1000), 0.001),
    Slip("TCC-2", "id", "tccs", renamed),
    Slip("LOAD-1", "location", "loads", {"location": str(WEST)}, NYC),
    Slip("LOAD-1", "scale", "loads", times(1000), 0.001),
    Slip("LOAD-2", "location", "interval_meters", {"location": str(NYC)}, CAPITL),
    Slip("LOAD-2", "scale", "interval_meters", times(1000), 0.001),
    Slip("LOAD-2", "id", "interval_meters", renamed),
    Slip("VIRTUAL-1", "direction", "virtuals", {"side": "load"}),
    Slip("VIRTUAL-1", "location", "virtuals", {"location": str(CAPITL)}, WEST),
    Slip("VIRTUAL-2", "scale", "virtuals", times(1000), 0.001),
    Slip("VIRTUAL-2", "id", "virtuals", renamed),
    Slip("GAS-1", "location", "generators", {"location": str(HUD_VL)}, WEST),
    Slip("WIND-1", "scale", "generator_actuals", times(1000), 0.001),
    Slip("BATTERY-1", "id", "generator*", renamed),
]


def rounds(random):
    """Every slip once, in sets that touch different positions."""
    left, found = random.sample(SLIPS, len(SLIPS)), []
    while left:
        found.append(list({slip.entity: slip for slip in left}.values()))
        left = [slip for slip in left if slip not in found[-1]]
    return found


def bill_with_a_fault_on_each(office, entities, random):
    world, fleet, day = copy_of(office.world), copy.deepcopy(office.ours), random.choice(office.world.days)
    hours, noise = dict(zip(entities, random.sample(hours_of(day), len(entities)), strict=True)), []
    for entity, (label, hour) in hours.items():
        if entity in world.transactions:
            world.schedules[entity, hour] = {name: mw + 7 for name, mw in world.schedules[entity, hour].items()}
        elif entity in world.tccs:
            noise.append((label, entity))
        elif entity.startswith("VIRTUAL"):
            hour = random.choice([at for name, at in fleet.virtuals if name == entity])
            fleet.virtuals[entity, hour]["dam_virtual_mw"] += 7
        elif entity == "LOAD-1":
            fleet.meters[entity, hour]["metered_mwh"] += 7
        else:
            rows, column = (
                (fleet.interval_meters, "metered_mw") if "LOAD" in entity else (fleet.generator_actuals, "actual_mw")
            )
            rows[entity, world.intervals[hour][3][0]][column] -= 30
    lines = Calculator(world).bill() | FleetCalculator(world, fleet).bill()
    for label, entity in noise:
        add(lines, "77.77", day, label, entity, 901, 903)
    return lines


def names(finding, slip):
    found = [e for e in finding["explanations"] if "ours_text" in e and slip.entity in (e["entity"] or "")]
    return any((e["determinant"], e["theirs"]) == (slip.determinant, [slip.theirs]) for e in found)


PERIODS = [
    (0, 1, False),
    (1, 2, True),
    (2, 10, True),
    *((n, 1 + n % 5, n % 2) for n in range(3, int(os.environ.get("SHADOW_FAULT_SEEDS", 0)))),
]


@pytest.mark.parametrize(("seed", "days", "with_faults"), PERIODS)
def test_each_slip_is_one_finding(tmp_path, seed, days, with_faults):
    random = Random(seed)
    first = date(2025, 3, 1) + timedelta(days=random.randrange(300))
    office = Office(tmp_path, make_world([first + timedelta(days=n) for n in range(days)], seed), seed)
    for slips in rounds(random)[: 1 if days > 9 else None]:
        entities = [slip.entity for slip in slips] * with_faults
        (tmp_path / "bill.csv").write_text(files.long_bill(bill_with_a_fault_on_each(office, entities, random)))
        office.save()
        for slip in slips:
            slip.spoil(tmp_path / "data")
        result = reconcile(tmp_path / "out", tmp_path / "bill.csv", tmp_path / "data")
        said = [finding["sentence"] for finding in result.findings]
        assert [slip for slip in slips if sum(names(f, slip) for f in result.findings) != 1] == [], said
        others = [finding for finding in result.findings if not any(names(finding, slip) for slip in slips)]
        assert len(others) <= len(entities) + with_faults, said  # 410003 shares its right
        assert {line["entity"] for finding in others for line in finding["lines"]} >= set(entities), said
        for finding in (finding for finding in others if finding["evidence"] == "strong"):
            (explanation,) = finding["explanations"]
            moved = {
                round(theirs - ours, 1) for ours, theirs in zip(explanation["ours"], explanation["theirs"], strict=True)
            }
            assert moved in ({7}, {-30}), finding["sentence"]


def only(result, determinant):
    (explanation,) = result.finding["explanations"]
    assert explanation["determinant"] == determinant
    return explanation


def test_a_slip_is_put_first_and_may_be_disputed(desk):
    desk.iso.transactions["410002"]["sink"] = HQ
    desk.plant()
    result = desk.reconcile()
    slip, fault = result.findings
    assert slip["sentence"] == (
        "The bill settles export 410002 with its sink at H Q (61844); data/transactions.csv, line 3, has NPX (61845)."
    )
    page = (desk.out / "report.html").read_text()
    assert slip["sentence"] in page.partition('id="fix-first"')[2].partition("</section>")[0]
    assert "As corrected" in page
    letter = (packet(desk.out)[1] / "letter.txt").read_text()
    assert (fault["id"] in letter, slip["id"] in letter) == (True, True)
    assert "its sink at H Q (61844); our records have NPX (61845)" in " ".join(letter.split())
    assert "your own books" in packet(desk.out, slip["id"])[0].text


def test_a_location_that_changed_on_some_day(desk):
    before = desk.lines()
    desk.iso.transactions["410002"]["sink"] = HQ
    result = desk.reconcile(
        lines={key: before[key] if key[0] == desk.day else value for key, value in desk.lines().items()}
    )
    assert (only(result, "sink")["from"][:10], only(result, "sink")["theirs"]) == ("2025-11-02", [HQ])


def test_a_slip_shows_on_a_daily_bill(desk):
    desk.iso.transactions["410002"]["sink"] = HQ
    assert only(desk.reconcile(lines={k: v for k, v in desk.lines().items() if k[1] is None}), "sink")["theirs"] == [HQ]


def test_a_rights_end(desk):
    desk.iso.rights["GTR-1"]["sink"] = CAPITL
    assert only(desk.reconcile(), "sink")["file"] == "data/gtrs.csv"


def test_a_lone_tcc_is_reversed_and_not_renumbered(desk):
    desk.both(lambda world: setattr(world, "tccs", {"TCC-1": world.tccs["TCC-1"]}))
    desk.iso.tccs["TCC-1"] |= {"source": NYC, "sink": WEST}
    assert only(desk.reconcile(), "direction")


def test_one_file_of_a_split_table_is_in_kw(desk):
    frame = pd.read_csv(desk.path("schedules.csv"), dtype=str)
    keys = ["transaction_id", "hour_beginning"]
    frame[[*keys, "dam_sched_mw", "dam_profile_mw"]].to_csv(desk.path("schedules.csv"), index=False)
    real_time = frame[[*keys, "rt_sched_mw", "rt_profile_mw"]]
    real_time.assign(**times("0.001")(real_time)).to_csv(desk.data / "rt.csv", index=False)
    explanation = only(desk.reconcile(), "scale")
    assert (explanation["file"], explanation["entity"], explanation["theirs"]) == ("data/rt.csv", None, [1000])


def test_a_bad_row_at_another_location_refuses_nothing(desk):
    desk.both(lambda world: world.tccs.pop("TCC-3"))
    desk.ours.transactions["410001"]["source"] = OH
    desk.save()
    desk.edit("20251101damlbmp*", lambda text: text.replace(f"{HQ},", f"{HQ},x", 1))
    assert only(desk.reconcile(), "source")["theirs"] == [HQ]


def test_a_location_with_no_prices_is_one_finding_that_says_so(desk):
    desk.both(lambda world: world.tccs.pop("TCC-3"))
    desk.ours.transactions["410001"]["source"] = OH
    desk.save()
    for path in desk.data.glob("2025*"):
        desk.drop_lines(path.name, lambda line: f",{HQ}," in line)
    finding = desk.reconcile().finding
    assert (finding["cause"], "fetch-prices --generators" in finding["next_step"]) == ("unexplained", True)


def test_a_rights_mw_and_a_projects_recovery(desk):
    desk.iso.rights["GTR-1"]["winter"] = Fraction(31)
    assert only(desk.reconcile(lines=desk.lines()), "right_mw")["theirs"] == [31]
    desk.iso.rights["GTR-1"]["winter"] = Fraction(90)
    *key, recovery = desk.iso.projects[1]
    desk.iso.projects[1] = (*key, recovery + 50)
    candidates = {e["item"]: e["theirs"] for e in desk.reconcile(lines=desk.lines()).finding["explanations"]}
    assert (len(candidates), candidates["P-2"]) == (3, [float(recovery + 50)])


def test_real_time_energy_moves_everywhere_over_a_run_of_intervals(desk):
    moved = desk.ends(5)[8:] + desk.ends(6) + desk.ends(7)[:2]
    for key in (key for key in desk.iso.rt if key[1] in moved):
        move_price(desk.iso.rt, key, 0, "12.5")
    explanation = only(desk.reconcile(), "rt_energy_price")
    assert (explanation["location"], len(explanation["intervals"])) == (None, len(moved))


def test_a_true_up_takes_the_companys_charges_with_it(office):
    office.iso.meters |= {
        ("LOAD-3", hour): {"location": WEST, "metered_mwh": Fraction(9)} for _, hour in office.iso.meters
    }
    office.world.loads |= {("LOAD-3", hour): (WEST, Fraction(8)) for hour in office.world.intervals}
    office.ours = copy.deepcopy(office.iso)
    for n, row in enumerate(office.iso.meters.values()):
        row["metered_mwh"] += Fraction(1 + n, 400)
    company = {"billed_to": {"CO": ["LOAD-1", "LOAD-2", "LOAD-3"]}}
    result = office.reconcile(office.lines(**company), **company)
    found = sorted((e["entity"], e["determinant"]) for finding in result.findings for e in finding["explanations"])
    assert (found, len(result.findings)) == ([("LOAD-1", "metered_mwh"), ("LOAD-3", "metered_mwh")], 2)


def test_truncated_cents(desk):
    lines = Calculator(desk.iso, cents="truncate").bill()
    assert desk.reconcile(lines=lines).finding["toml"] == 'cents = "truncate"'
    desk.settings(f'cents = "truncate"\n{EXACT}')
    assert desk.reconcile().ties()


def noisy(desk, hours):
    lines = desk.lines()
    for n, label in enumerate(hours):
        add(
            add(lines, 1 + n, desk.day, label, "410001", 516, 763),
            (-1) ** n * 100,
            desk.day,
            label,
            "410001",
            518,
            520,
            765,
            767,
        )
    return lines


def test_many_unexplained_hours_are_one_finding_with_the_same_dollars(desk):
    result = desk.reconcile(lines=noisy(desk, range(8)))
    assert (result.finding["short"], result.finding["overpaid"]) == ("400.00", "400.00")
    assert (desk.reconcile("--fail-above", "799").code, desk.reconcile("--fail-above", "800").code) == (1, 0)


def test_merging_reopens_no_accepted_hour(desk):
    desk.settings(f'[[accepted]]\nreason = "Known"\nmax_dollars = 100\nto = {desk.day}\nhours = [2]')
    result = desk.reconcile(lines=noisy(desk, range(8)))
    assert sorted((f["status"], f["overpaid"]) for f in result.findings) == [("accepted", "100.00"), ("open", "300.00")]


def test_the_lines_that_accept_a_wide_finding_take_in_no_other(desk):
    desk.iso.transactions["410002"]["sink"] = HQ
    desk.plant("410002")
    desk.reconcile()
    page = (desk.out / "report.html").read_text()
    blocks = [html.unescape(block) for block in re.findall(r"<pre[^>]*>(\[\[accepted.*?)</pre>", page, re.S)]
    desk.settings(blocks[0])
    assert [finding["status"] for finding in desk.reconcile().findings] == ["accepted", "open"]


def test_a_weak_finding_says_may_and_advises_no_dispute(desk):
    desk.both(lambda world: (world.tccs["TCC-2"].update(sink=OH), world.transactions["410005"].update(source=HQ)))
    finding = desk.reconcile(lines=add(desk.lines(), "77.77", desk.day, 4, "TCC-2", 901, 903)).finding
    assert (finding["evidence"], "may" in finding["sentence"], "dispute" in finding["next_step"]) == (
        "weak",
        True,
        False,
    )
    assert "weak evidence" in packet(desk.out)[0].text
