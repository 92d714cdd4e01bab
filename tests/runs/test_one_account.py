"""Every command counts a bill's dollars alike, whatever its versions restate."""

import os
import re
from decimal import Decimal
from random import Random

import pytest
from faults import add
from shadow.sample_bills import files
from support import debit, net, read_csv, reconcile, shadow

DAY_OF = {515: 762, 901: 903}
SHAPES = {"hours and days": lambda hour: True, "days": lambda hour: hour is None}


def draw(right, random, is_first):
    """One version: some positions on some days, with errors, and perhaps only its daily lines."""
    lines, days = dict(right), sorted({key[0] for key in right})
    hourly = [key for key in right if key[3] in DAY_OF]
    for day, hour, entity, code in random.sample(hourly, 4):
        add(lines, random.randrange(-900, 900), day, hour, entity, code, DAY_OF[code])
    entities = sorted({key[2] for key in right})
    if not is_first:
        days = random.sample(days, random.randint(1, len(days)))
        entities = random.sample(entities, random.choice([len(entities), len(entities) // 2]))
    has = SHAPES[random.choice(list(SHAPES))]
    return {key: value for key, value in lines.items() if key[0] in days and key[2] in entities and has(key[1])}


def write(path, *versions):
    rows = [f"{row},{number}" for number, lines in versions for row in files.long_bill(lines).splitlines()[1:]]
    path.write_text("\n".join(["date,hour,entity,code,value,version", *rows, ""]))
    return path


@pytest.mark.parametrize("seed", range(int(os.environ.get("SHADOW_DRAWS", 3))))
def test_reconcile_journal_diff_and_status_agree(desk, seed):
    def posted(bill, *options):
        out = desk.folder / "journal.csv"
        out.unlink(missing_ok=True)
        assert shadow("journal", bill, desk.data, "--out", out, *options).code in (0, 3)
        return sum(debit(row) for row in read_csv(out) if row["account"] == "1200")

    desk.settings('[accounts]\ncounterparty = "1200"\ndefault = "5000"')
    random, results, versions, stands, before = Random(seed), desk.folder / "results", [], {}, None
    for number in (1, 2, 3):
        lines = draw(desk.lines(), random, number == 1)
        versions.append((number, lines))
        restated, old_total = {(key[0], key[2]) for key in lines}, net(stands)
        stands = {key: value for key, value in stands.items() if (key[0], key[2]) not in restated} | lines
        alone = write(desk.folder / f"only-{number}.csv", versions[-1])
        so_far = write(desk.folder / f"to-{number}.csv", *versions)

        assert posted(so_far) == net(stands)
        assert Decimal(reconcile(desk.out, so_far, desk.data).summary["statement_total"]) == net(stands)
        assert Decimal(reconcile(results / f"v{number}", alone, desk.data).summary["statement_total"]) == net(lines)
        assert shadow("status", results, "--out", desk.folder / "status").code in (0, 3)
        last = read_csv(desk.folder / "status/months.csv")[-1]
        assert Decimal(last["month_billed"]) == net(stands)
        if before:
            change = net(stands) - old_total
            said = re.search(
                r"Net change: (-?)\$([\d,]+\.\d\d)",
                shadow("diff", before, alone, desk.data, "--out", desk.folder / "d").text,
            )
            assert Decimal("".join(said.groups()).replace(",", "") if said else 0) == change
            assert posted(alone, "--less", before) == Decimal(last["change"]) == change
        before = so_far
