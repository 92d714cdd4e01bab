"""Users' own tables, sums and steps. The expected amounts are worked out here, in plain loops."""

import re
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction

import pytest
from shadow.sample_bills import files
from shadow.sample_bills.calculator import hours_of, real_time_mw, rounded
from support import EXACT, ROOT, packet, recalculated, shadow

import shadow as api


def recipe(heading):
    return re.search(rf"### {heading}\n.*?```toml\n(.*?)```", (ROOT / "docs/charges.md").read_text("utf-8"), re.S)[1]


def test_the_recipe_for_importers(desk):
    world, name, lines, flags, bids = desk.ours, "410001", desk.lines(), [], []
    for day in world.days:
        for label, hour in (pair for pair in hours_of(day) if (name, pair[1]) in world.schedules):
            bid, owed = Fraction(label * 3 - 10), Fraction(0)
            bids.append((name, files.iso(hour), bid))
            for end, seconds in world.intervals[hour][label % 5 : 7]:
                flags.append((name, files.iso(end - seconds), files.iso(end), "Y"))
                energy, loss, congestion = world.rt[world.transactions[name]["source"], end]
                cut = world.schedules[name, hour]["ds"] - real_time_mw(world, name, hour, end, seconds)
                owed += (energy + loss - congestion - max(bid, 0)) * cut * seconds / 3600
            lines[day, label, name, 560] = rounded(max(owed, 0), 2)
    assert any(value for key, value in lines.items() if key[3] == 560)
    (desk.data / "import_bids.csv").write_text(files.csv_text("transaction_id,hour_beginning,bid_price", bids))
    (desk.data / "cuts.csv").write_text(files.csv_text("transaction_id,start,end,curtailed_by_nyiso", flags))
    desk.settings(EXACT + recipe("A curtailed import"))
    assert desk.reconcile(lines=lines).ties()


TABLES = """[[tables]]
name = "readings"
position = "pump"
by = "hour"
columns = { pumped_mwh = "MWh" }
[[tables]]
name = "pool"
position = "market"
by = "month"
columns = { pool_cost = "$" }
"""
HOURS = 29 * 24  # of February 2024


def pumped(hour):
    return hour * 7 % 31


@pytest.fixture
def data(tmp_path):
    rows = [("P-1", files.iso(1706763600 + 3600 * hour), pumped(hour)) for hour in range(-31 * 24, HOURS)]
    (tmp_path / "r.csv").write_text(files.csv_text("pump_id,hour_beginning,pumped_mwh", rows))
    (tmp_path / "p.csv").write_text("month,pool_cost\n2024-02,1000\n")
    return tmp_path


def settled(data, entry, **period):
    (data / "shadow.toml").write_text(f'{TABLES}[[charges]]\nname = "Fee"\napplies = ["pump"]\n{entry}')
    lines = api.settle(data, **(period or {"month": "2024-02"}))
    return [Fraction(value) for value in lines[lines["code"] == "1"]["value"]], lines.attrs


DAY_SUMS = [sum(map(pumped, range(day * 24, day * 24 + 24))) for day in range(-1, 29)]
MONTH_SUM = sum(DAY_SUMS[1:])


@pytest.mark.parametrize(
    ("grain", "formula", "expected"),
    [
        ("hourly", "pumped_mwh - previous(pumped_mwh)", [pumped(h) - pumped(h - 1) for h in range(HOURS)]),
        ("hourly", "previous(previous(pumped_mwh))", [pumped(h - 2) for h in range(HOURS)]),
        (
            "hourly",
            "pool_cost * pumped_mwh / sum(pumped_mwh, month)",
            [rounded(Fraction(1000 * pumped(h), MONTH_SUM), 2) for h in range(HOURS)],
        ),
        ("daily", "previous(sum(pumped_mwh, day))", DAY_SUMS[:-1]),
        ("daily", "least(pumped_mwh, day)", [min(map(pumped, range(d * 24, d * 24 + 24))) for d in range(29)]),
        ("monthly", "greatest(sum(pumped_mwh, day), month)", [max(DAY_SUMS[1:])]),
        ("monthly", "sum(greater(sum(pumped_mwh, day) - 360, 0), month)", [sum(max(n - 360, 0) for n in DAY_SUMS[1:])]),
        ("monthly", "previous(sum(pumped_mwh, month))", [sum(map(pumped, range(-31 * 24, 0)))]),
    ],
)
def test_sums_and_previous_at_every_grain(data, grain, formula, expected):
    assert settled(data, f'{grain} = 1\nformula = "{formula}"')[0] == expected


def test_what_a_sum_or_previous_lacks_is_missing(data):
    values, about = settled(data, 'hourly = 1\nformula = "previous(pumped_mwh)"', month="2024-01")
    assert (len(values), about["complete"]) == (31 * 24 - 1, False)
    values, about = settled(
        data, 'hourly = 1\nformula = "pumped_mwh / sum(pumped_mwh, month)"', start="2024-02-01", end="2024-02-10"
    )
    assert (values, "needs a whole month" in about["gaps"][0]) == ([], True)


def test_previous_and_greatest_of_intervals_recalculate(office, libreoffice):
    world, fleet, name = office.world, office.ours, "WIND-1"
    ends = [end for day in world.days for _, hour in hours_of(day) for end, _ in world.intervals[hour]]
    before = dict(zip(ends[1:], ends, strict=False))
    lines = office.lines()
    for label, hour in hours_of(world.days[1]):
        mw = [
            [fleet.generator_actuals[name, at]["actual_mw"] for at in (end, before[end])]
            for end, _ in world.intervals[hour]
        ]
        lines[world.days[1], label, name, 260] = max(now - earlier for now, earlier in mw)
    toml = f'[[charges]]\nname = "Ramp"\napplies = ["{name}"]\nhourly = 260\nunit = "MW"\n'
    toml += 'formula = "greatest(actual_mw - previous(actual_mw), hour)"\n'
    right = {key: value for key, value in lines.items() if key[3] == 260}
    written = {key: rounded(value, 2) for key, value in right.items()}  # the bill's writer keeps two decimals
    result = office.reconcile(lines | written, "--from=2025-11-02", toml=EXACT + toml)
    found = {line["hour"]: Fraction(line["expected"]) for finding in result.findings for line in finding["lines"]}
    assert found == {key[1]: value for key, value in right.items() if value != written[key]}
    amounts = recalculated(libreoffice, packet(office.folder / "out")[1] / "calculation.xlsx")[0]
    assert {key[1]: value for key, value in amounts.items()} == found


def test_a_rate_by_the_hour(office):
    lines, rows = (
        defaultdict(Fraction, {key: value for key, value in office.lines().items() if key[3] not in (419, 779)}),
        [],
    )
    for day in office.world.days:
        for label, hour in hours_of(day):
            rows.append((files.iso(hour), rate := Fraction(label + 1, 1000)))
            for name in (name for name in ("VIRTUAL-1", "VIRTUAL-2") if (name, hour) in office.ours.virtuals):
                lines[day, label, name, 419] = rounded(-rate * office.ours.virtuals[name, hour]["dam_virtual_mw"], 2)
                lines[day, None, name, 779] += lines[day, label, name, 419]
    del office.ours.rates["virtual_ferc_rate", ""]
    files.write_files(office.folder / "data", {"fee.csv": files.csv_text("hour_beginning,virtual_ferc_rate", rows)})
    assert office.reconcile(lines, toml=EXACT).ties()


def test_a_transaction_serves_a_load(office):
    world = office.world
    serving = [name for name, held in world.transactions.items() if held["category"] == "Internal"][:2]
    for (name, hour), row in office.iso.meters.items():
        row["bilateral_mwh"] = sum(world.schedules.get((one, hour), {}).get("rp", 0) for one in serving)
        del office.ours.meters[name, hour]["bilateral_mwh"]
    assert any(row["bilateral_mwh"] for row in office.iso.meters.values())
    office.reconcile(office.lines())

    def run(load):
        header, *rows = files.tables(world)["transactions.csv"].splitlines()
        rows = [f"{row},{load * (row.split(',')[0] in serving)}" for row in rows]
        (office.folder / "data/transactions.csv").write_text("\n".join([f"{header},serves", *rows, ""]))
        return shadow("reconcile", office.folder / "bill.csv", office.folder / "data", "--out", office.folder / "out")

    assert run("LOAD-1").code == 0
    text = shadow(
        "explain", office.folder / "data", "--entity=LOAD-1", "--code=407", "--date=2025-11-01", "--hour=9"
    ).text
    assert "Each position that serves it" in text
    assert run("LOAD-9").refused("transactions.csv, line", "not one of your loads")
    office.ours.meters = office.iso.meters
    office.save()
    assert run("LOAD-1").refused("Keep either serves or the bilateral column")


CHARGE = '[[charges]]\nname = "Fee"\napplies = ["generator"]\n'


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (CHARGE + 'monthly = 1\nformula = "dam_gen_mw"', 5, "Take sum(..., month)"),
        (CHARGE + 'daily = 1\nformula = "sum(dam_gen_mw, day) + dam_gen_mw"', 5, "a value for each hour"),
        (CHARGE + 'daily = 1\nformula = "sum(upper_limit_mw, day)"', 5, "only one value in each day"),
        (CHARGE + 'hourly = 1\nformula = "sum(injected_mwh * bus.rt_lbmp, hour)"', 5, "would count in every one"),
        (CHARGE + 'daily = 1\nformula = "a"\n[charges.steps]\na = "b"\nb = "a + 1"', 7, "a needs b needs a"),
        (CHARGE + 'daily = 1\nformula = "a"\n[charges.steps]\na = "dam_gen"', 7, "The nearest is dam_gen_mw"),
        (CHARGE + 'daily = 1\nformula = "1"\n[charges.steps]\na = "2"', 7, "does not use it"),
        (CHARGE + 'daily = 1\nformula = "1"\n[charges.steps]\nactual_mw = "2"', 7, "the name of a term"),
        (CHARGE + 'daily = 1\nformula = "1"\nneeds = ["bid"]', 6, "no table or column called bid"),
        (
            CHARGE.replace("generator", "capacity") + 'monthly = 1\nformula = "mw * price_per_kw_month"',
            5,
            "each row of its table",
        ),
        ('[[tables]]\nname = "generators"\ncolumns = { actual_mw = "MW" }', 3, "the name of something else"),
        ('[[tables]]\nname = "mine"\ncolumns = { x = "MW" }', 2, "needs position and by"),
        ('[[tables]]\nname = "meters"\nby = "day"\ncolumns = { x = "MW" }', 3, "leave by out"),
    ],
)
def test_a_bad_declaration_gets_its_line(tmp_path, text, line, words):
    (tmp_path / "shadow.toml").write_text(text)
    assert shadow("rules", "--settings", tmp_path / "shadow.toml").refused(f"line {line}:", words)


def test_two_ids_have_two_formulas_under_one_code(data):
    (data / "more.csv").write_text(
        "pump_id,hour_beginning,pumped_mwh\nP-2,2024-02-01 00:00,5\nP-3,2024-02-01 00:00,5\n"
    )
    entries = (
        f'[[charges]]\nname = "{id}"\napplies = ["{id}"]\nhourly = 1\nformula = "{n} * pumped_mwh"\n'
        for n, id in ((2, "P-2"), (3, "pump P-3"))
    )
    (data / "shadow.toml").write_text(TABLES + "".join(entries))
    lines = api.settle(data, start="2024-02-01", end="2024-02-01")
    assert dict(zip(lines["entity"], lines["value"], strict=True)) == {"P-2": Decimal(10), "P-3": Decimal(15)}
