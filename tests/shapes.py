"""The made-up desk's tables in the shapes that a back office has. Each gives its files and its lines of shadow.toml."""

from collections import defaultdict
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

from shadow.sample_bills.calculator import NEW_YORK, hours_of

MW = ("dam_sched_mw", "dam_profile_mw", "rt_sched_mw", "rt_profile_mw")


def records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def table(header, dicts):
    return [list(header), *([row[name] for name in header] for row in dicts)]


def hour_ending(text):
    """In sequence on the long day, and by the clock on the short one."""
    time = datetime.fromisoformat(text)
    return time.date(), 1 + {start: label for label, start in hours_of(time.date())}[time.timestamp()]


def by_columns(rows):
    keys = ["transaction_id", "hour_beginning"]
    return {"dam.csv": table([*keys, *MW[:2]], records(rows)), "rt.csv": table([*keys, *MW[2:]], records(rows))}, ""


def changes_only(rows):
    keys, every = ["transaction_id", "hour_beginning"], records(rows)
    changed = [row for row in every if [row[name] for name in MW[:2]] != [row[name] for name in MW[2:]]]
    return {
        "dam.csv": table([*keys, *MW[:2]], every),
        "cuts.csv": table([*keys, *MW[2:]], changed),
    }, "rt_defaults_to_dam = true\n"


def hours_across(rows):
    grid = defaultdict(lambda: [""] * 25)
    for row in records(rows):
        day, hour = hour_ending(row["hour_beginning"])
        for name, market in zip(MW, ("DA", "dam_profile_mw", "RT", "rt_profile_mw"), strict=True):
            grid[row["transaction_id"], f"{day:%m/%d/%Y}", market][hour - 1] = row[name]
    header = ["Transaction ID", "Date", "Market", *(f"HE{n}" for n in range(1, 26))]
    return {"grid.csv": [header, *([*key, *hours] for key, hours in grid.items())]}, ""


def blocks_with_cuts(rows):
    """Blocks of 77 MW, and an hourly row over every hour of them."""
    every = records(rows)
    counts = defaultdict(int)
    for row in every:
        counts[row["transaction_id"], row["hour_beginning"][:10]] += all(row[name] for name in MW)
    whole = [key for key, count in counts.items() if count == len(hours_of(date.fromisoformat(key[1])))]
    deals = [[name, day, day, shape, 77, 77] for name, day in whole for shape in ("5x16", "2x16", "7x8")]
    header = ["transaction_id", "start_date", "end_date", "shape", "dam_sched_mw", "rt_sched_mw"]
    assert deals
    return {"deals.csv": [header, *[list(map(str, deal)) for deal in deals]], "hours.csv": rows}, ""


def trading_system(rows):
    """One row for each figure, in UTC and signed kW, with a voided deal."""
    body = [["V-1", "Void", "dam_sched_mw", "2025-01-01", "1", "5000"]]
    for row in records(rows):
        time = datetime.fromisoformat(row["hour_beginning"]).astimezone(UTC)
        sign = -1 if row["transaction_id"].endswith("2") else 1
        when = str(time.date()), str(time.hour + 1)
        figures = ((name, f"{sign * 1000 * Decimal(row[name]):f}") for name in MW if row[name])
        body += [[f"D{row['transaction_id']}", "Firm", name, *when, kw] for name, kw in figures]
    layouts = "".join(
        f'[[layouts]]\nfiles = "etrm*"\ntable = "schedules"\nonly = {{ Leg = "{name}", Status = "firm" }}\n'
        f'columns = {{ Deal = "transaction_id", Day = "date", HE = "hour_ending", Volume = "{name}" }}\n'
        'unit = "kW"\nunsigned = true\ntime_zone = "UTC"\n'
        for name in MW
    )
    ids = "".join(f'"D{name}" = "{name}"\n' for name in sorted({row[0] for row in rows[1:]}))
    return {"etrm.csv": [["Deal", "Status", "Leg", "Day", "HE", "Volume"], *body]}, f"{layouts}[ids]\n{ids}"


def loads_in_standard_time(rows):
    body = []
    for row in records(rows):
        time = datetime.fromisoformat(row["hour_beginning"]).astimezone(UTC) - timedelta(hours=5)
        body.append([row["load_id"], row["location"], str(time.date()), str(time.hour + 1), "EST", row["dam_load_mw"]])
    return {"loads.csv": [["load_id", "location", "date", "HE", "time_zone", "dam_load_mw"], *body]}, ""


def loads_by_clock_label(rows):
    body = []
    for row in records(rows):
        time = datetime.fromisoformat(row["hour_beginning"]).astimezone(NEW_YORK)
        when = str(time.date()), str(time.hour + 1), time.tzname()
        body.append([row["load_id"], row["location"], *when, row["dam_load_mw"]])
    return {"loads.csv": [["load_id", "location", "date", "HE", "time_zone", "dam_load_mw"], *body]}, ""


def loads_across(rows):
    grid = defaultdict(lambda: ["0"] * 25)
    for row in records(rows):
        day, hour = hour_ending(row["hour_beginning"])
        grid[row["load_id"], row["location"], str(day)][hour - 1] = row["dam_load_mw"]
    header = ["load_id", "location", "date", *map(str, range(1, 26))]
    layout = '[[layouts]]\nfiles = "forecast*"\ntable = "loads"\nacross = "dam_load_mw"\n'
    return {"forecast.csv": [header, *([*key, *hours] for key, hours in grid.items())]}, layout


def tccs_by_the_day(rows, days):
    """In the auction's words, with a row for each day and a footer."""
    body = [
        [
            row["tcc_id"],
            str(day),
            str(day),
            row["source"],
            row["sink"],
            row["summer_mw" if 5 <= day.month <= 10 else "winter_mw"],
        ]
        for row in records(rows)
        for day in days
        if row["start_date"] <= str(day) <= row["end_date"]
    ]
    header = ["TCC ID", "Start Date", "End Date", "POI", "POW", "MW"]
    return {"awards.csv": [["Contracts held"], [], header, *body, [], ["Report Created:", "07/03/2025 01:44:21"]]}, ""


def bill_with_subtotals(rows):
    found, sums = [rows[0]], defaultdict(Decimal)
    body = sorted(rows[1:], key=lambda row: row[2])
    for row, following in zip(body, [*body[1:], None], strict=True):
        found.append(row)
        sums[row[2]] += Decimal(row[4])
        if following is None or following[2] != row[2]:
            found.append(["", "", f"{row[2]} Total", "", str(sums[row[2]])])
    return {"bill.csv": [*found, ["", "", "Grand Total", "", str(sum(sums.values()))]]}, ""


def bill_across(rows):
    grid = defaultdict(lambda: [""] * 25)
    for day, hour, entity, code, value in (row for row in rows[1:] if row[1]):
        grid[entity, day, code][int(hour)] = value
    body = [[*key, *hours, str(sum(Decimal(value or 0) for value in hours))] for key, hours in grid.items()]
    header = ["entity", "date", "code", *(f"HB{n}" for n in range(25)), "Total"]
    return {"hours.csv": [header, *body], "days.csv": [rows[0], *(row for row in rows[1:] if not row[1])]}, ""


def bill_in_its_own_words(rows):
    body = [["Posted", row[2], row[0], row[1] and str(int(row[1]) + 1), row[3], row[4]] for row in rows[1:]]
    layout = (
        '[[layouts]]\nfiles = "statement*"\ntable = "bill"\nrepeats = { State = "Reversed" }\n'
        'columns = { Position = "entity", When = "date", Ends = "hour_ending", Item = "code", USD = "value" }\n'
    )
    header = ["State", "Position", "When", "Ends", "Item", "USD"]
    return {"statement.csv": [header, *body, ["Reversed", *body[0][1:]]]}, layout


SHAPES = {
    "schedules.csv": [by_columns, changes_only, hours_across, blocks_with_cuts, trading_system],
    "loads.csv": [loads_in_standard_time, loads_by_clock_label, loads_across],
    "bill.csv": [bill_with_subtotals, bill_across, bill_in_its_own_words],
}
