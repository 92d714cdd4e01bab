"""Whatever Shadow proposes for an export, applying it gives the right figures or none."""

import re
import tomllib
from datetime import UTC, datetime, timedelta
from random import Random

import pytest
import tomlkit
from forms import as_csv
from support import shadow

import shadow as api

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
    """Its rows, the code of its day-ahead MWh, and the MW that are meant."""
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
    return [headers, *rows], "402" if is_load else "511", meant


def figures(folder, code):
    frame = api.settle(folder, start="2024-07-15", end="2024-07-17")
    rows = frame[frame["code"].astype(str) == code].itertuples()
    return {(row.entity, row.hour if row.date.day == 16 else row.date): abs(row.value) for row in rows if row.value}


def follow_the_messages(folder, code):
    """Each line for [columns] that a refusal gives, until none is new."""
    lines = []
    while True:
        (folder / "shadow.toml").write_text("[columns]\n" + "\n".join(lines))
        try:
            found = figures(folder, code)
            return found if lines else {}
        except api.InputError as refusal:
            advised = set(re.findall(r'"[^"]+" = "(?!ignore)\w+"', str(refusal))) - set(lines)
            if not advised:
                return {}
            lines += advised


def with_decoys_ignored(proposal):
    """Answers the questions about the columns that play no part, and leaves the rest open."""
    settings = tomlkit.parse(proposal)
    for layout in settings.get("layouts", ()):
        for decoy in ("DA Bid MW", "Forecast MW", "Hours"):
            if asked := [text for text in layout.get("questions", ()) if text.startswith(f"'{decoy}' holds")]:
                layout["questions"] = [text for text in layout["questions"] if text not in asked]
                layout["columns"][decoy] = "ignore"
    return tomlkit.dumps(settings)


@pytest.mark.parametrize("seeds", [range(30), range(30, 60)])
def test_what_is_proposed_is_right_or_refused(tmp_path, seeds):
    right = 0
    for seed in seeds:
        rows, code, meant = export(Random(seed))
        (folder := tmp_path / str(seed)).mkdir()
        (folder / "export_2024-07.csv").write_bytes(as_csv(rows))
        (folder / "deals.csv").write_text(DEALS)
        assert follow_the_messages(folder, code) in ({}, meant), rows[:2]
        proposed = shadow("layout", folder / "export_2024-07.csv")
        assert proposed.code == 0, proposed.text
        (folder / "shadow.toml").write_text(with_decoys_ignored(proposed.text))
        try:
            got = figures(folder, code)
        except api.InputError:
            continue
        assert got in ({}, meant), proposed.text
        right += got == meant
    assert right >= len(seeds) // 4  # or proposing nothing would pass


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
