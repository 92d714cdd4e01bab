"""Revenue meters, the guarantees and margin assurance, against the separate calculator."""

from collections import defaultdict
from fractions import Fraction

import pytest
from shadow.sample_bills import files
from shadow.sample_bills.calculator import hours_of, rounded
from support import packet, read_csv, recalculated, shadow


def hours(producer, day=0):
    return [hour for _, hour in hours_of(producer.world.days[day])]


def only(lines, *codes):
    return {key: value for key, value in lines.items() if key[3] in codes}


def test_every_line_ties_exactly(producer):
    lines = producer.lines()
    assert all(any(only(lines, code).values()) for code in (302, 305, 238))
    assert producer.reconcile(lines).ties()


def test_the_draw_takes_every_branch_of_the_basis(producer):
    taken = {
        (name, price < 0, row.get("output_limited"), bool(row.get("rt_regulation_mw")), basis < output)
        for name in ("WIND", "BATTERY")
        for hour in hours(producer)
        for row, _, price, output, basis in producer.calculator.intervals(name, hour)
    }
    assert taken >= {
        ("WIND", True, "Y", False, False),
        ("WIND", False, "Y", False, True),
        ("WIND", False, "N", False, False),
        ("BATTERY", True, None, True, False),
        ("BATTERY", False, None, True, True),
        ("BATTERY", False, None, False, True),
    }


@pytest.mark.parametrize("has_prices_before", [True, False])
def test_the_hour_before_the_period_comes_from_the_users_rows(producer, has_prices_before):
    last, first = hours(producer)[-1], hours(producer, 1)[0]
    for plants in (producer.ours, producer.iso):
        plants.generator_schedules["TURBINE", last]["dam_gen_mw"] = Fraction(30)
        plants.generator_schedules["TURBINE", first]["dam_gen_mw"] = Fraction(0)
        for end, _ in (*producer.world.intervals[last], *producer.world.intervals[first]):
            plants.generator_actuals["TURBINE", end]["base_point_mw"] = Fraction(30)
    lines = {key: value for key, value in producer.lines().items() if key[0] == producer.world.days[1]}
    producer.save()
    for path in () if has_prices_before else producer.data.glob("20251101*_zone*"):
        path.unlink()
    (producer.folder / "bill.csv").write_text(files.long_bill(lines))
    result = shadow(
        "reconcile", producer.folder / "bill.csv", producer.data, "--from=2025-11-02", "--out", producer.out
    )
    assert result.code == 0, result.text


def test_what_a_guarantee_needs_and_lacks_is_missing_and_not_zero(producer):
    lines, first = producer.lines(), hours(producer)[0]
    idle, running = (
        next(h for h in hours(producer, 1) if bool(producer.calculator.award("TURBINE", h)) == runs)
        for runs in (False, True)
    )
    del producer.ours.bids["TURBINE", idle, "DA"]
    assert producer.reconcile(lines).ties()
    del producer.ours.bids["TURBINE", running, "DA"]
    producer.ours.generator_schedules["TURBINE", first]["dam_gen_mw"] = Fraction(30)
    gaps = {
        (gap["reason"], *gap["dates"]) for gap in producer.reconcile(lines).json["unchecked"] if "302" in gap["codes"]
    }
    before = "A formula looks back before the period, where the generator_schedules table has no value."
    assert (before, "2025-11-01") in gaps
    assert any(reason.startswith("Your bids table has no DA ") and day == "2025-11-02" for reason, day in gaps)


@pytest.mark.parametrize(
    ("table", "change", "words"),
    [
        ("bids", {"min_gen_mw": Fraction(27)}, "mw_1 is not above min_gen_mw"),
        ("bids", {"price_1": None}, "Only one of mw_1 and price_1"),
        ("bids", {"mw_9": Fraction(99), "price_9": Fraction(99)}, "mw_9 follows a blank mw_8"),
        ("generator_meters", {"injected_mwh": Fraction(-1)}, "with no sign"),
        ("generator_actuals", {"output_limited": "maybe"}, "Use y or n"),
    ],
)
def test_a_row_that_cannot_be_right(producer, table, change, words):
    next(iter(getattr(producer.ours, table).values())).update(change)
    assert producer.reconcile().refused(f"{table}.csv, line 2", words)


def test_a_guarantee_is_traced_to_its_intervals_and_recalculates(producer, libreoffice):
    right = producer.lines()
    hour = max(only(right, 238).keys() - {key for key in right if key[1] is None}, key=right.get)
    wrong = [(producer.world.days[1], None, "TURBINE", code) for code in (302, 305)] + [hour]
    result = producer.reconcile(right | {key: right[key] - 2800 for key in (*wrong, (hour[0], None, "TURBINE", 313))})
    assert sorted(line["code"] for finding in result.findings for line in finding["lines"]) == [
        "238",
        "302",
        "305",
        "313",
    ]
    assert all(
        any("our reconstruction" in item and "leaves out" in item for item in f["rests_on"]) for f in result.findings
    )
    page = (producer.out / "report.html").read_text("utf-8")
    assert all(words in page for words in ("Each hour of the day", "The hour before", "bids.csv, line", "01:00 EST"))
    folder = packet(producer.out)[1]
    amounts = recalculated(libreoffice, folder / "calculation.xlsx")[0]
    assert amounts == {(*key[:3], str(key[3])): right[key] for key in wrong}
    assert {"rt_startup_cost", "injected_mwh", "actual_mw"} <= {
        row["determinant"] for row in read_csv(folder / "source-rows.csv")
    }
    text = shadow("explain", producer.data, "--entity=TURBINE", "--code=305", "--date=2025-11-02", "--hour=7").text
    assert "One of those: TURBINE from 06:00 to 07:00 EST" in text


def corrected(code, old, new):
    text = shadow("rules", code, "--toml").text
    assert text.count(old) == 1
    return text.replace(old, new)


def test_the_day_ahead_guarantee_can_be_corrected(producer):
    for (_, _, market), bid in producer.iso.bids.items():
        bid["startup_cost"] /= 2 if market == "DA" else 1
    toml = corrected(302, "0, dam_startup_cost)", "0, dam_startup_cost / 2)")
    assert (producer.reconcile().code, producer.reconcile(toml=toml).code) == (1, 0)


def test_the_real_time_guarantee_can_be_corrected(producer):
    for (_, _, market), bid in producer.iso.bids.items():
        bid["startup_cost"] += 100 * (market == "RT")
    toml = corrected(305, "rt_startup_cost", "rt_startup_cost + 100")
    assert (producer.reconcile().code, producer.reconcile(toml=toml).code) == (1, 0)


def test_margin_assurance_can_be_corrected(producer):
    lines = producer.lines()
    for day in producer.world.days:
        own = {
            (day, n, "TURBINE", 238): rounded(producer.calculator.lost_margin("TURBINE", h), 2)
            for n, h in hours_of(day)
        }
        lines |= own | {(day, None, "TURBINE", 313): sum(own.values())}
    toml = corrected(313, "greater(0, sum(lost_margin, hour))", "sum(lost_margin, hour)")
    assert (producer.reconcile(lines).code, producer.reconcile(lines, toml=toml).code) == (1, 0)
    assert shadow("rules", 204, "--toml").refused("These are: 238, 302, 305, capacity")


SUMMED = "[codes]\nspin_10_dam = [231, 310]\nregulation_rt = [251, 310]\n"


def with_one_daily_code(lines):
    renumbered = defaultdict(Fraction)
    for (day, hour, entity, code), value in lines.items():
        hourly = {"spin_10_dam": 231, "regulation_rt": 251}.get(code)
        renumbered[day, hour, entity, code if not hourly else 310 if hour is None else hourly] += value
    return dict(renumbered)


def test_one_daily_code_sums_several_hourly_ones(producer, libreoffice):
    lines = with_one_daily_code(producer.lines())
    total = producer.reconcile().summary["statement_total"]
    result = producer.reconcile(lines, toml=SUMMED)
    assert (result.ties(), result.summary["statement_total"]) == (True, total)
    key = producer.world.days[0], None, "BATTERY", 310
    assert producer.reconcile(lines | {key: lines[key] + 9}, toml=SUMMED).finding["cause"] == "footing"
    daily = {key: value for key, value in lines.items() if key[1] is None}
    assert producer.reconcile(daily | {key: lines[key] + 9}, toml=SUMMED).finding["difference"] == "9.00"
    assert recalculated(libreoffice, packet(producer.out)[1] / "calculation.xlsx")[0] == {(*key[:3], "310"): lines[key]}


def test_one_daily_code_sums_a_companys_charges(office, libreoffice):
    company, lines = {"billed_to": {"CO": ["LOAD-1", "LOAD-2", "410005"]}}, defaultdict(Fraction)
    for (day, hour, entity, code), value in office.lines(**company).items():
        if hour is None:
            lines[day, hour, entity, 806 if code in ("reserve_charge", "ntac_charge") else code] += value
    toml, key = (
        "[codes]\nreserve_charge = [610, 806]\nntac_charge = [604, 806]\n",
        (office.world.days[0], None, "CO", 806),
    )
    assert office.reconcile(lines, toml=toml, **company).ties()
    assert office.reconcile(lines | {key: lines[key] - 5}, toml=toml, **company).finding["difference"] == "-5.00"
    workbook = packet(office.folder / "out")[1] / "calculation.xlsx"
    assert recalculated(libreoffice, workbook)[0] == {(*key[:3], "806"): lines[key]}
