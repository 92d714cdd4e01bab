"""What is compared, what counts, and the exit code."""

import html
import re
import tomllib
from decimal import Decimal
from fractions import Fraction

import pytest
from faults import add, without
from shadow.sample_bills import files
from shadow.sample_bills.calculator import rounded
from support import money, net, shadow


@pytest.mark.parametrize("stacked", [False, True])
def test_a_right_bill_ties(desk, stacked):
    desk.write_bill(stacked=stacked)
    result = desk.reconcile()
    assert result.ties()
    assert (result.lines["matched"], Decimal(result.summary["billed"])) == (len(desk.lines()), net(desk.lines()))
    assert result.summary["recomputed_share"] == "1.0000"


def test_a_cent_is_within_tolerance_and_still_adds_up(desk):
    result = desk.reconcile(lines=add(desk.lines(), "0.01", desk.day, 4, "410001", 513, 515, 760, 762))
    assert (result.code, result.summary["within_tolerance"], result.summary["difference"]) == (0, "0.01", "0.01")


def test_cents_that_pile_up_in_a_day_are_reported(desk):
    lines = desk.lines()
    for hour in range(5):
        add(lines, "0.01", desk.day, hour, "410001", 513, 515, 760, 762)
    result = desk.reconcile(lines=lines)
    assert (result.finding["cause"], result.finding["difference"], result.summary["within_tolerance"]) == (
        "unexplained",
        "0.00",
        "0.05",
    )


@pytest.mark.parametrize(
    ("codes", "difference", "wrong"),
    [
        ((515, 762), "30.00", {"515", "762"}),
        ((762,), "30.00", {"762"}),
        ((513,), "0.00", {"513"}),
        ((515,), "30.00", {"515"}),
    ],
)
def test_footing(desk, codes, difference, wrong):
    finding = desk.reconcile(lines=add(desk.lines(), 30, desk.day, 4, "410001", *codes)).finding
    assert (finding["cause"], finding["difference"], {line["code"] for line in finding["lines"]}) == (
        "footing",
        difference,
        wrong,
    )


def test_a_line_twice_in_one_file_is_a_duplicate(desk):
    desk.write_bill()
    value = money(desk.lines()[desk.day, 4, "410001", 515])
    desk.edit("bill.csv", lambda text: f"{text}{desk.day},4,410001,515,{value}\n")
    finding = desk.reconcile().finding
    assert (finding["cause"], Decimal(finding["difference"])) == ("duplicate_line", value)


def test_overlapping_files_merge_if_equal_and_are_refused_if_not(desk):
    desk.write_bill()
    first_day = without(desk.lines(), lambda day, *_: day != desk.day)
    (desk.bill / "again.csv").write_text(files.long_bill(first_day))
    result = desk.reconcile()
    assert result.ties()
    assert "counts once" in result.notices
    (desk.bill / "again.csv").write_text(files.long_bill(add(first_day, 1, desk.day, 4, "410001", 515)))
    assert desk.reconcile().refused("again.csv", "bill.csv, line", "version column")


def test_the_latest_version_of_each_day_is_checked(desk):
    right = without(desk.lines(), lambda day, *_: day != desk.day)
    desk.plant()
    files.write_files(desk.bill, {"v1.csv": files.long_bill(desk.lines(), 1), "v2.csv": files.long_bill(right, 2)})
    result = desk.reconcile()
    assert result.ties()
    assert result.json["bill_versions"] == {"2025-11-01": 2, "2025-11-02": 1}
    assert desk.reconcile("--bill-version", 1).finding["cause"] == "determinant"


SHAPES = {
    "daily only": lambda day, hour, entity, code: hour is not None,
    "hourly, and the codes that have no hours": lambda day, hour, entity, code: (
        hour is None and code not in (904, 905, 1014, 4006)
    ),
    "totals only": lambda day, hour, entity, code: (
        code in (511, 512, 513, 514, 516, 517, 518, 519, 758, 759, 760, 761, 763, 764, 765, 766)
    ),
    "components only": lambda day, hour, entity, code: code in (515, 520, 762, 767),
    "hourly MWh and daily dollars": lambda day, hour, entity, code: code in (517, 518, 519, 520),
    "hours for one day only": lambda day, hour, entity, code: hour is not None and day.day == 1,
}


@pytest.mark.parametrize("unwanted", SHAPES.values(), ids=SHAPES)
def test_any_level_of_bill_gives_the_same_dollars(desk, unwanted):
    right = desk.lines()
    assert desk.reconcile(lines=without(right, unwanted)).ties()
    desk.plant()
    result = desk.reconcile(lines=without(desk.lines(), unwanted))
    assert Decimal(result.finding["difference"]) == net(desk.lines()) - net(right) != 0
    assert Decimal(result.summary["billed"]) == net(desk.lines())


def test_a_bill_may_leave_out_its_zeros(desk):
    assert desk.reconcile(lines={key: value for key, value in desk.lines().items() if value}).ties()


@pytest.mark.parametrize(
    "unwanted",
    [
        lambda day, hour, entity, code: code == 904,
        lambda day, hour, entity, code: entity == "410003",
        lambda day, hour, entity, code: entity.startswith("TCC"),
    ],
    ids=["a code", "an entity", "a section"],
)
def test_dollars_that_the_bill_lacks_are_one_finding(desk, unwanted):
    lines = desk.lines()
    finding = desk.reconcile(lines=without(lines, unwanted)).finding
    lost = {key: value for key, value in lines.items() if unwanted(*key)}
    assert (finding["cause"], Decimal(finding["difference"])) == ("missing_line", -net(lost))


def test_a_component_with_no_code_and_no_total_is_missing(desk):
    lines = desk.lines()
    finding = desk.reconcile(lines=without(lines, lambda *key: key[3] in (517, 520, 764, 767))).finding
    energy = money(sum(value for key, value in lines.items() if key[3] == 764))
    assert (finding["cause"], Decimal(finding["difference"])) == ("missing_line", -energy)


def test_a_stranger_on_the_bill_is_one_finding(desk):
    lines = desk.lines()
    copies = {
        (day, hour, "999", code): value for (day, hour, entity, code), value in lines.items() if entity == "410001"
    }
    finding = desk.reconcile(lines=lines | copies).finding
    assert (finding["cause"], Decimal(finding["difference"])) == ("unexpected_line", net(copies))


def test_a_day_that_the_bill_lacks_is_unchecked(desk):
    lines = desk.lines()
    first_day = without(lines, lambda day, *_: day != desk.day)
    assert desk.reconcile("--no-strict", lines=first_day).ties()
    result = desk.reconcile("--to", "2025-11-02")
    assert (result.code, result.findings, result.lines["unchecked"]) == (3, [], len(lines) - len(first_day))


def test_a_day_with_only_daily_lines_gets_a_notice(desk):
    result = desk.reconcile(lines={k: v for k, v in desk.lines().items() if k[0] == desk.day or k[1] is None})
    assert result.ties()
    assert "only daily lines for 2025-11-02" in result.notices


def test_mwh_that_lost_their_decimals_get_the_tolerance_to_set(desk):
    assert "decimals" not in desk.reconcile().notices
    result = desk.reconcile(lines={key: rounded(value, 2) for key, value in desk.lines().items()})
    assert (result.code, "MWh have 2 decimals at most" in result.notices) == (1, True)
    assert "mwh = 0.005" in result.notices  # half of 0.01
    desk.settings("[tolerance]\nmwh = 0.005")
    assert desk.reconcile().ties()


def test_a_mistyped_year_is_laid_to_its_file(desk):
    desk.write_bill()
    desk.edit("bill.csv", lambda text: text + "2052-11-01,1,410001,515,10\n")
    assert desk.reconcile().refused("bill/bill.csv: The period from 2025-11-01 to 2052-11-01")


def test_a_period_that_misses_the_bill_compares_nothing(desk):
    result = desk.reconcile("--month", "2026-01")
    assert (result.code, result.summary["verdict"]) == (3, "Nothing was compared.")


@pytest.mark.parametrize(
    ("file", "unwanted", "codes", "named"),
    [
        ("rates.csv", "tcc_ferc_rate", {905}, "tcc_ferc_rate"),
        ("rates.csv", "ntac_rate", {1003, 1012}, "ntac_rate for OWNER-1"),
        ("market_daily.csv", "2025", {1014}, "supplier_congestion"),
        ("market_hourly.csv", "2025", {1003, 1012}, "lse_load_mwh"),
        ("projects.csv", "2025", {4006}, "projects"),
        ("loads.csv", "2025", {402, 404, 405, 406, 700, 701, 702, 703}, "loads"),
        ("tccs.csv", "TCC-", {901, 903, 904, 905}, "tccs"),
    ],
)
def test_missing_data_leaves_only_its_own_lines_unchecked(desk, file, unwanted, codes, named):
    desk.drop_lines(file, lambda line: unwanted in line)
    result, lines = desk.reconcile(), desk.lines()
    assert (result.code, result.findings) == (3, [])
    assert result.lines["unchecked"] == sum(key[3] in codes for key in lines)
    assert named in result.text
    assert Decimal(result.summary["statement_total"]) == net(lines)


def test_a_profile_is_needed_only_by_the_rules_that_use_it(desk):
    desk.edit("schedules.csv", lambda text: text.replace("rt_profile_mw", "note"))
    result = desk.reconcile()
    assert (result.code, result.findings) == (3, [])
    assert not {"504", "515"} & {code for gap in result.json["unchecked"] for code in gap["codes"]}


def test_a_span_with_no_schedule_row_is_unchecked(desk):
    name, hour = next(iter(desk.ours.spans))
    desk.drop_lines("schedules.csv", lambda line: line.startswith(f"{name},{files.iso(hour)}"))
    result = desk.reconcile()
    assert (result.code, result.findings) == (3, [])
    assert "span in rt_schedules" in result.notices


def test_codes_with_no_rule(desk):
    lines = desk.lines() | {(desk.day, None, "LOAD-1", 810): Fraction(-100), (desk.day, 3, "LOAD-1", 610): Fraction(5)}
    result = desk.reconcile("--no-strict", lines=lines)
    assert (result.code, result.lines["no_rule"], result.summary["recomputed_share"]) == (0, 2, None)
    assert [(entry["code"], entry["billed"]) for entry in result.json["no_rule"]] == [("610", None), ("810", None)]
    assert desk.reconcile().code == 3
    desk.settings(
        '[other_codes]\n810 = {name = "Uplift", unit = "$", adds_to_total = true}\n610 = {name = "Metered", '
        'unit = "MWh"}'
    )
    assert desk.reconcile("--strict").code == 0
    result = desk.reconcile("--no-strict", "--invoice-total", net(lines) - Decimal("107.50"))
    assert (result.code, result.summary["no_rule_billed"], result.summary["invoice_remainder"]) == (
        0,
        "-100.00",
        "-7.50",
    )


@pytest.mark.parametrize(
    ("entry", "is_out"),
    [('entity = "410001"', lambda key: key[2] == "410001"), ("code = 904", lambda key: key[3] == 904)],
    ids=["entity", "code"],
)
def test_out_of_scope(desk, entry, is_out):
    lines = add(desk.lines(), 9, desk.day, 4, *(("410001", 515, 762) if "entity" in entry else ("TCC-1", 904)))
    desk.settings(f'[[out_of_scope]]\n{entry}\nreason = "Not ours"')
    result = desk.reconcile("--strict", lines=lines)
    out = {key: value for key, value in lines.items() if is_out(key)}
    assert (result.code, result.lines["no_rule"], Decimal(result.summary["no_rule_billed"])) == (0, len(out), net(out))


def test_codes_can_be_renumbered(desk):
    desk.settings("[codes]\n517 = 617\n764 = 864")
    assert desk.reconcile(
        lines={(*key[:3], {517: 617, 764: 864}.get(key[3], key[3])): v for key, v in desk.lines().items()}
    ).ties()
    desk.settings("[codes]\n516 = 517")
    assert desk.reconcile().refused("two settlements with the code 517")


def test_an_hourly_code_with_no_hour_is_refused(desk):
    assert desk.reconcile(lines=desk.lines() | {(desk.day, None, "410001", 515): Fraction(1)}).refused(
        "bill.csv, line", "515 is an hourly"
    )


@pytest.fixture
def two_faults(desk):
    """$30 overpaid and $20 short."""
    desk.write_bill(add(add(desk.lines(), 30, desk.day, 4, "410001", 515, 762), -20, desk.day, 6, "410001", 515, 762))
    return desk


def test_fail_above_goes_by_absolute_dollars(two_faults):
    result = two_faults.reconcile("--fail-above", "49.99")
    assert (result.code, *(result.summary[name] for name in ("short", "overpaid", "difference"))) == (
        1,
        "20.00",
        "30.00",
        "10.00",
    )
    assert two_faults.reconcile("--fail-above", "$50").code == 0
    assert two_faults.reconcile("--fail-above", "lots").refused("--fail-above")


@pytest.mark.parametrize(
    ("entry", "code", "statuses", "notice"),
    [
        ('max_dollars = 50\nentity = "410001"\ncodes = [515]', 0, {"accepted"}, ""),
        (
            "max_dollars = 50\ncodes = [762]\nfrom = 2025-11-01\nto = 2025-11-01\nstatus = 'disputed'",
            0,
            {"disputed"},
            "",
        ),
        ("max_dollars = 49.99", 1, {"open"}, "over its cap"),
        ("max_dollars = 50\nfrom = 2025-11-02", 1, {"open"}, "matches nothing"),
        ("max_dollars = 50\ncodes = [520]", 1, {"open"}, "matches nothing"),
        ("max_dollars = 50\nhours = [4]", 1, {"open", "accepted"}, ""),
    ],
)
def test_accepted(two_faults, entry, code, statuses, notice):
    two_faults.settings(f'[[accepted]]\nreason = "Known"\n{entry}')
    result = two_faults.reconcile()
    assert (result.code, {finding["status"] for finding in result.findings}) == (code, statuses)
    assert notice in result.notices
    assert result.summary["disputed"] == ("50.00" if statuses == {"disputed"} else "0.00")


def test_the_reports_lines_to_paste_accept_their_findings(desk):
    desk.plant()
    desk.plant(label=8)
    desk.iso.by_day["tcc_mw", "TCC-1", desk.day] = Fraction(3)
    assert len(desk.reconcile().findings) == 3
    entries = [
        html.unescape(text)
        for text in re.findall(r"<pre>(\[\[accepted.*?)</pre>", (desk.out / "report.html").read_text(), re.S)
        if "edit =" not in text
    ]
    assert len(tomllib.loads("\n".join(entries))["accepted"]) == 4  # the TCC's hours, and its daily fees
    desk.settings("\n".join(entries[1:]))
    assert [finding["status"] for finding in desk.reconcile().findings] == ["open", "accepted", "accepted"]
    desk.settings("\n".join(entries))
    assert desk.reconcile().code == 0


def test_a_crash_exits_70(desk, monkeypatch):
    monkeypatch.setattr("shadow.pipeline.bills.diagnose", lambda comparison: 1 / 0)
    monkeypatch.delenv("SHADOW_DEBUG")
    desk.write_bill()
    result = shadow("reconcile", desk.bill, desk.data, "--out", desk.out)
    assert (result.code, "Traceback" in result.text, desk.out.exists()) == (70, False, False)
