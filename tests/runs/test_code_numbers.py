"""Codes that are recognised by their values, and suggestions for those that are not."""

import os
import tomllib
from collections import defaultdict
from fractions import Fraction
from random import Random

import pytest
from office import COMPANY
from shadow.sample_bills import calculator, files, fleet_calculator
from shadow.sample_bills.calculator import MWH_CODES, hours_of, rounded
from shadow.sample_bills.fleet_calculator import FleetCalculator
from shadow.sample_bills.made_up import NYC
from support import packet, reconcile

DAILY = calculator.DAILY | fleet_calculator.DAILY


def reconcile_under(office, lines, numbers, toml="", *options):
    """`numbers` gives the bill's code and sign for each of ours, by its code and whether it is daily."""
    office.save(toml=toml)
    rows = []
    for (day, hour, entity, code), value in lines.items():
        theirs, sign = numbers.get((code, hour is None), (code, 1))
        rows.append((day, hour, entity, theirs, files.number(sign * value, 4 if code in MWH_CODES else 2)))
    (office.folder / "bill.csv").write_text(files.csv_text("date,hour,entity,code,value", rows))
    return reconcile(office.folder / "out", office.folder / "bill.csv", office.folder / "data", *options)


@pytest.mark.parametrize("seed", range(int(os.environ.get("SHADOW_FAULT_SEEDS", 4))))
def test_renumbered_codes_are_recovered_and_the_faults_still_found(office, seed):
    random, hours = Random(seed), dict(hours_of(office.world.days[0]))
    office.iso.meters["LOAD-1", hours[4]]["metered_mwh"] += 31
    office.iso.generator_schedules["GAS-1", hours[9]]["dam_gen_mw"] += 12
    lines = office.lines()
    values = defaultdict(set)
    for (_, hour, _, code), value in lines.items():
        values[code] |= {value} if hour is not None and abs(value) > 0.1 else set()
    codes = random.sample(sorted((code for code in values if len(values[code]) > 14), key=str), 14)
    # Some take a free number, and some one another's.
    swapped = [code for code in codes[:6] if isinstance(code, int) and code in DAILY]
    new = dict(zip(codes, random.sample(range(2000, 3000), 14), strict=True)) | dict(
        zip(swapped, swapped[1:] + swapped[:1], strict=True)
    )
    numbers = {}
    for code in codes:
        sign = random.choice([1, 1, -1])
        numbers[code, False] = new[code], sign
        if code not in (540, 545):  # which have no daily code
            numbers[DAILY.get(code, code), True] = DAILY.get(new[code]) or new[code] + 3000, sign
    result = reconcile_under(office, lines, numbers)
    convention, *faults = result.findings
    advised = tomllib.loads(convention["toml"])
    assert all(ours.isdigit() or len(theirs) == 2 for ours, theirs in advised["codes"].items())
    for ours, theirs in advised["codes"].items():
        code = int(ours) if ours.isdigit() else ours
        wanted = [numbers.get((code, daily), (None,))[0] for daily in (False, True)]
        assert {abs(number) for number in (theirs if isinstance(theirs, list) else [theirs])} == {
            n for n in wanted if n
        } or abs(theirs) == code
    again = reconcile_under(office, lines, numbers, convention["toml"])
    for findings in (faults, again.findings):
        assert sorted(e["determinant"] for finding in findings for e in finding["explanations"]) == [
            "dam_gen_mw",
            "metered_mwh",
        ]
        assert len(findings) == 2
    assert (convention["difference"], result.lines["no_rule"], again.lines["no_rule"]) == ("0.00", 0, 0)


@pytest.mark.parametrize(
    ("numbers", "toml"), [({(750, True): (870, 1)}, "750 = 870"), ({(501, False): (591, 1)}, "501 = 591")]
)
def test_a_code_that_holds_no_dollars_is_recognised_too(office, numbers, toml):
    result = reconcile_under(office, office.lines(), numbers)
    assert result.finding["toml"] == f"[codes]\n{toml}"
    assert toml in result.text
    assert {line["code"] for line in result.finding["lines"]} == {toml[:3]}  # ours, which the bill lacks


def test_a_code_may_have_the_number_of_one_of_ours_at_the_other_level_or_for_another_role(office):
    office.world.tccs = {}
    result = reconcile_under(office, office.lines(), {(209, False): (904, 1), (204, False): (901, 1)})
    assert tomllib.loads(result.finding["toml"])["codes"] == {
        "204": 901,
        "209": 904,
        "901": "not_901",
        "904": "not_904",
    }


def test_renumbered_lines_may_follow_another_rounding(office):
    result = reconcile_under(office, office.lines(rounding="interval"), {(209, False): (259, 1)})
    assert result.finding["toml"] == 'rounding = "interval"\n[codes]\n209 = 259'


def test_where_two_lines_fit_neither_is_chosen(office):
    for fleet in (office.ours, office.iso):
        fleet.rates["voltage_support_rate", ""] = fleet.rates["schedule_1_rate", ""]
    numbers = {
        (code, False): (number, 1) for code, number in (("schedule_1_charge", 601), ("voltage_support_charge", 602))
    }
    result = reconcile_under(office, office.lines(), numbers)
    assert "convention" not in [finding["cause"] for finding in result.findings]
    assert "Code 601 fits both Schedule 1 charge and Voltage support charge, so Shadow chose neither" in result.notices


def with_other_codes(office):
    """620 is a rate on withdrawals, 621 a price, 622 a subtotal and 623 noise."""
    lines, random = defaultdict(Fraction, office.lines()), Random(1)
    for day in office.world.days:
        for label, hour in hours_of(day):
            for name, _, mwh in FleetCalculator(office.world, office.ours).withdrawn(hour):
                lines[day, label, name, 620] = rounded(-mwh * Fraction("0.0731"), 2)
                lines[day, None, name, 820] += lines[day, label, name, 620]
                lines[day, label, name, 623] = Fraction(random.randint(-9000, -100), 100)
            energy, loss, congestion = office.world.dam[NYC, hour]
            lines[day, label, "LOAD-1", 621] = energy + loss - congestion
            lines[day, label, "LOAD-1", 622] = sum(lines[day, label, "LOAD-1", code] for code in (404, 405, 406, 409))
    return dict(lines)


def test_suggestions_are_ready_to_copy_and_prove_nothing(office):
    lines = with_other_codes(office)
    result = reconcile_under(office, lines, {}, "", "--strict")
    hints = {entry["code"]: entry.get("suggestion") for entry in result.json["no_rule"]}
    assert (result.code, result.findings, result.summary["recomputed_share"], hints["623"]) == (3, [], None, None)
    assert "a charge of $0.0731 for each MWh of withdrawal_mwh" in hints["620"]
    assert "NYISO's posting" in hints["620"]
    assert "the day-ahead LBMP" in hints["621"]
    assert "the sum of 404, 405, 406, 409" in hints["622"]
    page = (office.folder / "out/report.html").read_text("utf-8")
    assert all("[other_codes.622]" in shown and "[[charges]]" in shown for shown in (page, result.text))

    (office.folder / "data/posted.csv").write_text(
        "name,entity,start_date,end_date,value\ncode_620_rate,,2025-01-01,2025-12-31,0.0731\n"
    )
    toml = "\n".join(hints[code].partition("\n")[2] for code in ("620", "621", "622"))
    again = reconcile_under(office, {key: value for key, value in lines.items() if key[3] != 623}, {}, toml, "--strict")
    assert (again.ties(), again.summary["recomputed_share"]) == (True, "1.0000")


def test_a_suggested_rate_is_not_counted_as_recomputed(office):
    lines = {key: value for key, value in with_other_codes(office).items() if key[3] not in (621, 622, 623, 820)}
    result = reconcile_under(office, lines, {}, '[other_codes.620]\nname = "Fee"\nadds_to_total = true\n')
    assert "0.0731" in result.json["no_rule"][0]["suggestion"]
    assert (result.code, float(result.summary["recomputed_share"]) < 1) == (0, True)


def test_a_named_line_that_is_wrong_on_every_day_keeps_its_name(office):
    for day in office.world.days:
        office.iso.meters["LOAD-1", dict(hours_of(day))[4]]["metered_mwh"] += 31
    findings = office.reconcile(office.lines(**COMPANY), **COMPANY).findings
    assert [len(finding["explanations"][0]["hours"]) for finding in findings] == [2]


def test_such_a_finding_can_be_accepted_and_disputed(office):
    lines, numbers = office.lines(), {(209, False): (259, 1)}
    finding = reconcile_under(office, lines, numbers).finding
    assert "209" in (packet(office.folder / "out", finding["id"])[1] / "letter.txt").read_text("utf-8")
    accepted = '[[accepted]]\nreason = "Known"\nmax_dollars = 1e9\ncodes = ["259"]\n'
    assert reconcile_under(office, lines, numbers, accepted).code == 0
