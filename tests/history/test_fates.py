"""Every command gives a finding the same id and the same fate."""

import re
import shutil
import sys
from pathlib import Path

import pytest
from small_desk import ACCOUNTS, DAYS, MONTH, energy_lines, flat
from support import RELEASED, read_csv, shadow
from watched import watching

from shadow.common.amounts import ONE
from shadow.record.stored import read_run

OURS = flat({"L-1": 10, "L-2": 20})


def billed(**mw_by_day):
    """L-1's MW on some days, as in d10=17. Each MW too many costs $30."""
    return OURS | {("L-1", DAYS[int(day[1:]) - 1], 2): mw for day, mw in mw_by_day.items()}


def lines(days=DAYS, **mw_by_day):
    return energy_lines({key: mw for key, mw in billed(**mw_by_day).items() if key[1] in days})


THREE_DAYS = {"d10": 17, "d11": 17, "d12": 17}


def printed(text):
    """The id and the fate of each finding that a command lists as changed."""
    return re.findall(r"^  ([0-9a-f]{8})[^$]*?  -?\$[^\n]*?, (new|changed|grown|shrunk|closed)\b", text, re.M)


@pytest.mark.skipif(sys.platform == "win32", reason="it stops a process with a POSIX signal")
def test_watch_since_both_diffs_and_status_agree(small):
    small.loads(OURS)
    # The first day is mended, and so is the id that the finding would have by itself. Then it gets worse, and ends.
    bills = [lines(**THREE_DAYS), lines(d11=17, d12=17), lines(d11=12, d12=12), lines()]
    id = small.check(small.bill("v0.csv", bills[0]), "alone/0").finding["id"]
    shutil.copytree("alone/0", "since/0")
    with watching(small.folder / small.bill("bill.csv", bills[0]), small.folder) as (_, next_run):
        next_run()
        for number, fate in enumerate(["shrunk", "changed", "closed"], 1):
            name = small.bill(f"v{number}.csv", bills[number])
            (small.folder / small.bill(".new", bills[number])).replace("bill.csv")
            assert printed(next_run())[:1] == [(id, fate)]
            since = small.check(name, f"since/{number}", "--since", f"since/{number - 1}")
            followed = [(f["id"], f["change"]) for f in since.findings] + [
                (f["id"], "closed") for f in since.json["closed"]
            ]
            assert followed[:1] == [(id, fate)]
            assert since.code == (fate == "changed")
            small.check(name, f"alone/{number}")
            assert printed(shadow("diff", f"since/{number - 1}", f"alone/{number}", "--out", "d").text)[:1] == [
                (id, fate)
            ]
            assert shadow("status", "alone", "--out", "status").code == 0
            assert (id, fate) in [(row["finding"], row["change"]) for row in read_csv("status/findings.csv")]
    assert printed(shadow("diff", "v0.csv", "v1.csv", "data", "prices", "--out", "d").text) == [(id, "shrunk")]
    assert small.check("v1.csv", "by itself").finding["id"] != id


def test_a_partial_rebill_closes_only_what_it_mends(small):
    small.loads(OURS)
    id = small.check(small.bill("v1.csv", lines(**THREE_DAYS), 1), "results/1").finding["id"]
    rebill, period = small.bill("v2.csv", lines(DAYS[9:11]), 2), ("--from", DAYS[9], "--to", DAYS[10])
    said = shadow("diff", "v1.csv", rebill, "data", "prices", *period, "--out", "d").text
    assert (printed(said), "-$630.00 to -$210.00" in said) == ([(id, "shrunk")], True)  # 7 MW at $30 is left
    later = small.check(rebill, "results/2", *period, "--since", "results/1")
    (left,) = later.json["since"]["not_checked"]
    assert (later.code, later.json["closed"], left["id"], left["difference"]) == (0, [], id, "-210.00")
    assert "1 earlier finding for $210.00 is still open" in later.summary["verdict"]
    assert printed(shadow("diff", "results/1", "results/2", "--out", "d").text) == [(id, "shrunk")]
    assert "1 finding for $210.00 is open" in shadow("status", "results").text
    whole = small.check(small.bill("v3.csv", lines(d12=17), 3), "results/3", "--since", "results/2")
    assert (whole.code, whole.finding["id"], whole.finding["change"]) == (0, id, "same")


def test_lines_that_go_unchecked_stay_as_they_were_last_seen(small):
    small.loads(OURS)
    id = small.check(bill := small.bill("bill.csv", lines(**THREE_DAYS)), "1").finding["id"]
    prices = (small.folder / "prices/damlbmp.csv").read_text()
    (small.folder / "prices/damlbmp.csv").write_text(re.sub(r"11/1[0-2]/.*\n", "", prices))
    assert small.check(bill, "2", "--since", "1").json["closed"] == []
    (small.folder / "prices/damlbmp.csv").write_text(prices)
    again = small.check(bill, "3", "--since", "2")
    assert (again.code, again.finding["id"], again.finding["change"]) == (0, id, "same")


def test_a_day_is_restated_even_for_no_net_dollars(small):
    small.loads(ours := flat({"L-1": 10}, hours=(2, 3)))
    small.check(small.bill("v1.csv", energy_lines(ours)), "1")
    moved = ours | {("L-1", DAYS[4], 2): 12, ("L-1", DAYS[4], 3): 8}
    result = small.check(small.bill("v2.csv", energy_lines(moved)), "2", "--since", "1")
    assert result.json["since"]["restated"] == [{"date": "2025-11-05", "change": "0.00"}]
    days_only = {key: value for key, value in energy_lines(ours).items() if key[1] == ""}
    assert small.check(small.bill("v3.csv", days_only), "3", "--since", "1").json["since"]["restated"] == []


def test_a_total_that_only_follows_its_parts_is_not_judged(desk):
    def off(losses):
        found = desk.lines()
        for code, dollars in ((512, -500), (513, losses), (515, losses - 500)):
            found[desk.day, 3, "410002", code] += dollars
        for code, dollars in ((759, -500), (760, losses), (762, losses - 500)):
            found[desk.day, None, "410002", code] += dollars
        return found

    desk.reconcile(lines=off(-40))
    shutil.move(desk.out, desk.folder / "before")
    result = desk.reconcile("--since", desk.folder / "before", lines=off(0))
    assert (result.code, result.finding["change"]) == (0, "shrunk")


DISPUTE = (
    '[[accepted]]\nreason = "We bid 10"\nticket = "D-1"\nstatus = "disputed"\nentity = "L-1"\n'
    "from = 2025-11-10\nto = 2025-11-12\ndollars = -630.00\nmax_dollars = 630.00\n"
)


@pytest.mark.parametrize(
    ("now", "difference", "added"),
    [
        (THREE_DAYS | {"d13": 17}, "-840.00", "210.00"),  # a fourth day of 7 MW
        ({"d10": 19, "d11": 19, "d12": 19}, "-810.00", "180.00"),  # 2 MW more on each of three
        ({"d10": 8, "d11": 8, "d12": 8}, "180.00", "180.00"),  # none of that was disputed
    ],
)
def test_a_dispute_that_grows_or_gets_worse_is_still_one_disputed_finding(small, now, difference, added):
    small.loads(OURS)
    small.settings(DISPUTE)
    assert small.check(small.bill("v1.csv", lines(**THREE_DAYS), 1), "results/1").code == 0
    result = small.check(small.bill("v2.csv", lines(**now), 2), "results/2")
    shown = [result.finding[name] for name in ("status", "reason", "difference", "added")]
    assert (result.code, shown) == (1, ["disputed", "We bid 10, D-1", difference, added])
    shadow("status", "results", "--out", "status")
    assert read_csv("status/months.csv")[-1]["open"] == added
    offered = re.search(
        r"(?s)Accept this finding</summary>.*?<pre>(.*?)</pre>",
        (small.folder / "results/2/report.html").read_text("utf-8"),
    )
    small.settings(DISPUTE + offered[1].replace("&#34;", '"') + 'status = "disputed"\nticket = "D-1"\n')
    assert small.check("v2.csv", "again").code == 0


@pytest.mark.parametrize(
    ("later", "ours", "row"),
    [
        (DISPUTE.replace("D-1", "D-2"), OURS, ("D-2", "open", "0.00")),
        (DISPUTE.replace("disputed", "accepted"), OURS, ("D-1", "accepted", "0.00")),
        (ACCOUNTS, OURS, ("D-1", "withdrawn", "0.00")),
        (DISPUTE, billed(**THREE_DAYS), ("D-1", "settled", "0.00")),  # by our own data, so nothing came back
    ],
)
def test_what_becomes_of_a_dispute_while_the_bill_is_the_same(small, later, ours, row):
    for number, (settings, mws) in enumerate(((DISPUTE, OURS), (later, ours))):
        small.loads(mws)
        small.settings(settings)
        small.check(small.bill("v1.csv", lines(**THREE_DAYS), 1), f"results/{number}")
    shadow("status", "results", "--out", "status")
    assert [(one["ticket"], one["state"], one["recovered"]) for one in read_csv("status/disputes.csv")] == [row]


def test_a_run_since_a_rebill_that_was_taken_back_follows_it(small):
    small.loads(OURS)
    small.check(small.bill("v2.csv", lines(), 2), "results/a")
    small.check(small.bill("v1.csv", lines(**THREE_DAYS), 1), "results/b", "--since", "results/a")
    assert "1 finding for $630.00 is open" in shadow("status", "results", "--out", "status").text


def test_a_dispute_covers_lines_that_the_later_run_does_not_check(small):
    small.loads(OURS)
    small.check(small.bill("v1.csv", lines(**THREE_DAYS), 1), "results/1")
    small.settings(DISPUTE)
    small.check(small.bill("v2.csv", lines(DAYS[20:21]), 2), "results/2")
    assert "No finding is open. $630.00 is still in 1 dispute." in shadow("status", "results", "--out", "status").text


def test_a_dispute_that_is_raised_and_given_another_ticket_keeps_its_history(small):
    small.loads(OURS)
    raised = DISPUTE.replace("630", "900")
    for number, (settings, mw) in enumerate(((DISPUTE, 17), (raised, 20), (raised.replace("D-1", "D-2"), 12)), 1):
        small.settings(settings)
        small.check(small.bill(f"v{number}.csv", lines(d10=mw, d11=mw, d12=mw), number), f"results/{number}")
    said = shadow("status", "results", "--out", "status").text
    (row,) = read_csv("status/disputes.csv")
    assert [row[name] for name in ("ticket", "claimed", "remaining", "recovered")] == [
        "D-2",
        "-900.00",
        "-180.00",
        "720.00",
    ]
    assert ("$180.00 is still in 1 dispute" in said, "matches no line" in said) == (True, False)


def test_our_own_correction_is_not_recovered_although_another_day_is_rebilled(small):
    small.settings(DISPUTE)
    for number, ours in enumerate((OURS, billed(**THREE_DAYS)), 1):
        small.loads(ours)
        small.check(small.bill("bill.csv", lines(**THREE_DAYS, d20=9 + number), number), f"results/{number}")
    shadow("status", "results", "--out", "status")
    assert [(row["state"], row["recovered"]) for row in read_csv("status/disputes.csv")] == [("settled", "0.00")]


def test_findings_that_merge_bring_their_earlier_dollars(small):
    small.loads(OURS)
    small.check(small.bill("v1.csv", lines(d10=17, d12=17)), "results/1")  # $210 each
    small.check(small.bill("v2.csv", lines(**THREE_DAYS)), "results/2", "--since", "results/1")
    assert [(one.before, one.now) for one in read_run(Path("results/2")).since.followed] == [(-420 * ONE, -630 * ONE)]


@pytest.mark.parametrize(("mw", "added"), [(15, "270.00"), (11, "90.00"), (8, "180.00")])
def test_a_disputed_cause_with_another_amount_keeps_its_ticket_and_fails(small, mw, added):
    """12 MW were disputed, against our 10. Of 15 MW, 3 on each of three days are beyond that."""
    small.loads(OURS)
    cause = 'entity = "L-1"\nedit = { operator = "set", columns = ["dam_load_mw"], amount = 12 }\n'
    small.settings(f'[[accepted]]\nreason = "Bid"\nticket = "C-1"\nstatus = "disputed"\n{cause}')
    result = small.check(small.bill("v2.csv", lines(d10=mw, d11=mw, d12=mw)), "out")
    assert (result.code, result.finding["reason"], result.finding["added"]) == (1, "Bid, C-1", added)
    assert "matches nothing" not in result.notices


def test_a_run_of_0_4_0_is_followed(small):
    desk = RELEASED / "0.4.0/desk"
    data = desk / "2025-11/data", desk / "prices", "--settings", desk / "shadow.toml", *MONTH
    earlier = desk / "2025-11/earlier/1/results"
    result = shadow("reconcile", desk / "2025-11/bill", *data, "--since", earlier, "--out", "out")
    assert (result.code, "restates 10 to 11 November 2025, by $420.00 in your favour" in result.text) == (0, True)
    assert shadow("status", earlier, "out", "--out", "status").code == 0
    assert [row["change"] for row in read_csv("status/findings.csv")] == ["same", "shrunk"]
    (dispute,) = read_csv("status/disputes.csv")
    assert (dispute["claimed"], dispute["remaining"]) == ("-630.00", "-210.00")


def test_any_flipped_bit_of_a_record_is_refused_or_changes_nothing(small):
    small.settings(ACCOUNTS)
    small.loads(OURS)
    small.check(small.bill("bill.csv", lines(**THREE_DAYS)), "results")
    record = small.folder / "results/evidence.npz"
    sound, before = record.read_bytes(), shadow("status", "results").text
    directory = sound.index(b"PK\x01\x02")  # whose flags and methods no checksum covers
    for at in (*range(0, len(sound), len(sound) // 40), *range(directory, directory + 120)):
        record.write_bytes(sound[:at] + bytes([sound[at] ^ 1 << at % 7]) + sound[at + 1 :])
        result = shadow("status", "results")
        assert result.text == before or result.refused("results: It is damaged")


def test_a_bad_date_in_the_manifest_is_named(small):
    small.loads(OURS)
    small.check(bill := small.bill("bill.csv", lines()), "results")
    (manifest,) = (small.folder / "results/.shadow").glob("*.json")
    manifest.write_text(manifest.read_text().replace("2025-11-30", "2025-11-31"))
    assert small.check(bill, "results").refused(manifest.name, "damaged")
    assert shadow("status", "results").code == 0
