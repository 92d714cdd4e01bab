"""What Shadow proposes for an export gives the right figures, or asks about what the export leaves open."""

import re
import tomllib
from datetime import UTC, datetime, timedelta
from random import Random

import pytest
import tomlkit
from forms import as_csv
from reading import Read
from support import shadow

START = datetime(2024, 7, 16, 4, tzinfo=UTC)  # midnight EDT
DEALS = "transaction_id,type,category,source,sink\n700101,LBMP,Import,61847,24008\n700102,LBMP,Export,24008,61847\n"


def times(random):
    """Each way's headers, and its cells for the hour that begins n hours after midnight."""

    def stamp(hours):
        return lambda n: [f"{START + timedelta(hours=n + hours):%m/%d/%Y %H:%M}"]

    day = random.choice(["Date", "Flow Date", "Delivery Day", "OperatingDate"])
    return random.choice(
        [
            (
                [day, random.choice(["Hour Ending (EPT)", "HE", "Hr End", "Hour", "Period"])],
                lambda n: ["07/16/2024", n + 1],
            ),
            ([day, random.choice(["Hour Beginning", "Hr Beg", "Hour"])], lambda n: ["07/16/2024", n]),
            (["Trade Date", "Delivery Day", "HE"], lambda n: ["07/15/2024", "07/16/2024", n + 1]),
            ([day, "Hour Ending"], lambda n: ["07/16/2024", f"{(n + 1) % 24}:00"]),
            ([random.choice(["datetime_beginning_utc", "Start Time (GMT)", "IntervalStartUTC"])], stamp(0)),
            ([random.choice(["datetime_ending_utc", "End Time UTC"])], stamp(1)),
            ([random.choice(["datetime_ending_ept", "Interval Ending", "Timestamp"])], stamp(-3)),
            ([random.choice(["Start Time (EST)", "Hour Beginning EST"])], stamp(-5)),
            (["Start Time (CPT)"], stamp(-5)),
            (["Start Time", "Zone of Time"], lambda n: [*stamp(0)(n), "UTC"]),
        ]
    )


def export(random):
    """Its rows, its table, and the MW that are meant."""
    is_load = random.random() < 0.4
    ids = ["L-1", "L-2"] if is_load else ["700101", "700102"]
    hours = random.choice([range(24), range(24), range(7, 20)])
    meant = {(name, n): random.randrange(1, 90) for name in ids for n in hours}
    time_headers, when = times(random)
    own_id = "load_id" if is_load else "transaction_id"
    columns = {
        random.choice([own_id, "Load Name", "Account"] if is_load else [own_id, "Deal", "Deal #"]): lambda k, mw: k[0]
    }
    if is_load:
        columns[random.choice(["location", "Zone PTID", "Load Zone"])] = lambda k, mw: 61761
    header, factor = random.choice(
        [
            ("DA MW", 1),
            ("DA Award (MW)", 1),
            ("Day Ahead kWh", 1000),
            ("DAM Volume", 1000),
            ("Volume", 1),
            ("DA Sched kW", 1000),
        ]
    )
    sign = random.choice([1, 1, -1])
    columns[header] = lambda k, mw: mw * factor * (sign if k[0] == ids[1] else 1)
    decoys = {
        "Trader": "JS",
        "POI Name": "PJM",
        "DA Price": 31.5,
        "DA LBMP ($/MWh)": 28,
        "DA Bid MW": 95,
        "Forecast MW": 93,
        "Total MW": 99,
        "Hours": 1,
    }
    columns |= {name: lambda k, mw, name=name: decoys[name] for name in random.sample(list(decoys), 2)}
    kinds = [{}]
    if header == "Volume":
        kinds = [{"Market": "DA"}, {"Market": "RT"}][: 2 - is_load]
        if random.random() < 0.5:
            columns |= {"UOM": lambda k, mw: "kW", header: lambda k, mw: mw * 1000}
    rows = [
        [*when(key[1]), *(cell(key, mw + 3 * ("RT" in kind.values())) for cell in columns.values()), *kind.values()]
        for key, mw in meant.items()
        for kind in kinds
    ]
    headers = [*time_headers, *columns, *kinds[0]]
    if random.random() < 0.4:
        live, dead = random.choice([("Confirmed", "Void"), ("C", "X"), ("Approved", "Pending")])
        rows = [[*row, live] for row in rows[:-2]] + [[*row, dead] for row in rows[-2:]]
        for key in list(meant)[-2 // len(kinds) :]:
            del meant[key]
        headers.append("Status")
    return [headers, *rows], "loads" if is_load else "schedules", meant


# Headers that do not say whether the hour begins or ends, or in which zone or unit.
UNCLEAR = {"Hour", "Period", "Timestamp", "Start Time (CPT)", "DAM Volume"}
DECOYS = ("DA Bid MW", "Forecast MW", "Hours")


def read(folder, table, toml):
    (folder / "shadow.toml").write_text(toml)
    result = Read(folder, days=("2024-07-15", "2024-07-17"))
    column = "dam_load_mw" if table == "loads" else "dam_sched_mw"
    found = result.hourly(table, column) if result.facts else {}
    result.mw = {(name, hour if day == "2024-07-16" else day): mw for (day, hour, name), mw in found.items() if mw}
    return result


def answered(proposal, rows):
    """Answers about decoys and statuses, as the export's owner would. Any other question stays open."""
    settings = tomlkit.parse(proposal)
    for layout in settings.get("layouts", ()):
        left = []
        for question in layout.get("questions", ()):
            if decoy := next((name for name in DECOYS if question.startswith(f"'{name}' holds")), None):
                layout["columns"][decoy] = "ignore"
            elif question.startswith("Which rows count? 'Status'"):
                layout.setdefault("only", tomlkit.inline_table())["Status"] = rows[1][-1]
            elif not question.startswith("Which column is rt_sched_mw? Perhaps"):  # none is
                left.append(question)
        layout["questions"] = left
    return settings


@pytest.fixture(params=range(60))
def exported(request, tmp_path):
    rows, table, meant = export(Random(request.param))
    (tmp_path / "export_2024-07.csv").write_bytes(as_csv(rows))
    (tmp_path / "deals.csv").write_text(DEALS)
    return tmp_path, rows, table, meant


def test_a_proposal_is_right_or_asks_about_what_is_unclear(exported):
    folder, rows, table, meant = exported
    proposal = shadow("layout", folder / "export_2024-07.csv").text
    if "[[layouts]]" not in proposal:
        assert UNCLEAR & set(rows[0]), proposal
        assert "--table" in proposal
        proposal = shadow("layout", folder / "export_2024-07.csv", "--table", table).text
    settings = answered(proposal, rows)
    questions = [question for layout in settings["layouts"] for question in layout["questions"]]
    result = read(folder, table, tomlkit.dumps(settings))
    if questions:
        assert any(f"'{header}'" in " ".join(questions) for header in UNCLEAR), proposal
        assert result.refused(questions[0])
    else:
        assert result.mw == meant, (proposal, result.text)


def test_with_no_layout_an_export_is_read_right_or_named_with_a_remedy(exported):
    folder, rows, table, meant = exported
    lines = []
    while True:  # take each line for [columns] that a message gives, until none is new
        result = read(folder, table, "[columns]\n" + "\n".join(lines))
        advised = set(re.findall(r'"[^"]+" = "(?!ignore)\w+"', result.text)) - set(lines)
        if result.mw or not advised:
            break
        lines += advised
    if result.mw:
        assert result.mw == meant, rows[:2]
    else:
        assert re.search(r"export_2024-07\.csv.*(shadow layout|\[\[layouts\]\]|\[columns\])", result.text, re.DOTALL)


@pytest.mark.parametrize(
    ("rows", "never"),
    [
        ("transaction_id,Trader,category,source,sink\n1,JS,Import,61847,24008", '"Trader" ='),
        ("tcc_id,start_date,end_date,source,sink,POI Name\n1,2024-01-01,2024-02-01,1,2,WEST", '"POI Name" ='),
        ("load_id,location,hour_beginning,Usage (kWh)\nL,61761,2024-07-16 14:00,9", '= "dam_load_mw"'),
        ("load_id,location,date,Hour,dam_load_mw\nL,61761,2024-07-16,14,9", '"Hour" ='),
    ],
)
def test_a_remedy_does_not_guess(tmp_path, rows, never):
    (tmp_path / "x.csv").write_text(rows + "\n")
    assert never not in shadow("check", tmp_path).text


def test_layout_shows_the_first_rows_and_keeps_hostile_text_in_its_place(tmp_path):
    rows = [["Account", "Zone", "Date", "HE", "DA kW", 'x"\n[tolerance]'], ["L", 61761, "7/16/2024", 15, 2500, 7]]
    (tmp_path / "x.csv").write_bytes(as_csv(rows))
    text = shadow("layout", tmp_path / "x.csv").text
    assert list(tomllib.loads(text)) == ["layouts"]
    assert re.search(r"#\s+L\s+61761\s+2.5\s+2024-07-16 14:00 EDT", text)


def test_a_monthly_line_is_previewed_with_no_hour(tmp_path):
    (tmp_path / "bill.csv").write_text("date,hour,entity,code,value\n2025-02,,C-1,350,-100.00\n")
    assert re.search(r"C-1 +2025-02-01 +350 +-100\.00", shadow("layout", tmp_path / "bill.csv").text)
