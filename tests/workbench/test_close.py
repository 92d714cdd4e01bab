"""Closing a month in Chromium. The faults of the tutorial's bill are in sample_bills/README.md."""

import csv
import io
import os
import re
import zipfile
from decimal import Decimal

from small_bench import JANUARY, add_month, bill_file, mws
from small_desk import ACCOUNTS
from support import ROOT, debit, reconcile

SCREENS = ("/", "/2025-11/files", "/2025-11/codes", "/2025-11/findings", "/2025-11/close")


class Tutorial:
    """Keeps the words of each screen that the tutorial stops at. `make pictures` keeps its picture too."""

    def __init__(self, analyst):
        self.analyst, self.seen, self.text = analyst, "", (ROOT / "docs/tutorial.md").read_text("utf-8")
        analyst.page.set_viewport_size({"width": 1100, "height": 720})

    def look(self, picture=None):
        self.seen += self.analyst.text("body")
        if picture and (folder := os.environ.get("SHADOW_PICTURES")):
            self.analyst.page.evaluate("document.querySelector('footer').hidden = true")  # it has this desk's path
            self.analyst.page.screenshot(path=f"{folder}/{picture}.png")

    @property
    def words_not_seen(self):
        return [words for words in re.findall(r"\*\*(.*?)\*\*", self.text) if words.lower() not in self.seen.lower()]


def download(analyst, words):
    with analyst.page.expect_download() as started:
        analyst.page.get_by_role("link", name=words).first.click()
    return io.BytesIO(started.value.path().read_bytes())


def everything_shown(analyst):
    return [analyst.visit(path) or analyst.text() for path in SCREENS]


def restart(analyst):
    before = everything_shown(analyst)
    analyst.kill()
    analyst.start()
    assert everything_shown(analyst) == before


def post(analyst, account, tutorial=None):
    """Write and download the journal. Returns what it debits to this account."""
    analyst.page.locator("[name=format]").select_option("csv")
    analyst.click("Write the journal")
    tutorial and tutorial.look()
    rows = list(csv.DictReader(io.TextIOWrapper(download(analyst, "Download the journal"), "utf-8-sig")))
    analyst.click("Done")
    assert sum(map(debit, rows)) == 0
    return sum(debit(row) for row in rows if row["account"] == account)


def total_of_the_clean_bill(tmp_path):
    """By the command line, from that bill alone."""
    bill, *data = (ROOT / "sample_bills" / name for name in ("bill-clean.csv.gz", "inputs", "prices"))
    return Decimal(reconcile(tmp_path / "clean", bill, *data).summary["statement_total"])


def test_from_advisories_to_a_sign_off(analyst, tmp_path):
    """January is $900 a day. Each MWh too many is $30."""

    def drop(name, billed):
        (tmp_path / name).write_bytes(bill_file(billed))
        analyst.drop(tmp_path / name)

    def file(name, billed, effect):
        drop(name, billed)
        assert effect in analyst.text("dialog"), analyst.messages
        analyst.click("File this bill")

    add_month(analyst.folder, JANUARY)
    (analyst.folder / "shadow.toml").write_text(ACCOUNTS)
    analyst.visit("/")
    drop("advisory_2026-01-11.csv", mws(days=slice(10)))
    analyst.click("Check the bill")
    analyst.click("Close")
    file("advisory_2026-01-21.csv", mws(days=slice(20)), "This adds 11 to 20 January 2026.")
    posted = [post(analyst, "1200")]
    assert "The bill is an advisory to 20 January 2026" in analyst.text(".checklist")
    file("january.csv", mws(d18=17, d19=17), "this is the statement")
    posted.append(post(analyst, "1200"))

    analyst.click("Findings")
    analyst.page.locator("[data-finding] a").click()
    analyst.fill("Reason", "We bid 10")
    analyst.fill("Ticket", "D-1")
    analyst.fill("Note", "See the bid log")
    analyst.click("Save the note")  # which leaves the reason as it was typed
    analyst.confirm("Dispute")
    analyst.click("Close")
    rebill = "rebill.csv", mws(days=slice(17, 20), d19=17)
    effect = "This restates 18 January 2026. The month goes from -$28,320.00 to -$28,110.00."
    file(*rebill, effect)
    posted.append(post(analyst, "1200"))
    analyst.click("Take back this bill")
    analyst.click("Take it back")
    posted.append(post(analyst, "1200"))
    file(*rebill, effect)
    assert "An entry for a net $210.00 is left to post." in analyst.text(".checklist")
    posted.append(post(analyst, "1200"))
    assert posted == [-18_000, -9_900 - 420, 210, -210, 210]
    assert "-420.00 -210.00 210.00 partly settled" in analyst.text("#disputes")
    analyst.page.locator("#disputes a").click()
    assert analyst.page.get_by_label("Note").input_value() == "See the bid log"
    analyst.click("Close")
    analyst.fill("Your name", "The controller")
    analyst.click("Sign off")
    assert "January 2026 is signed off." in analyst.text()


def test_from_a_faulty_bill_to_a_sign_off_that_outlives_a_restart(analyst, tmp_path):
    tutorial = Tutorial(analyst)
    tutorial.look("welcome")
    analyst.click("Try the sample")
    tutorial.look("findings")
    assert "9 open findings" in analyst.text()
    owed = -sum(Decimal(cell.split()[0].replace(",", "")) for cell in analyst.page.locator(".amount").all_inner_texts())

    analyst.click("Files")
    tutorial.look("files")
    analyst.click("Findings")
    analyst.fill("Search", "tcc-2")
    analyst.click("Show")
    analyst.page.locator("[data-finding] a").click()
    analyst.wait()
    tutorial.look("finding")
    analyst.fill("Owner", "TCC desk")
    analyst.fill("Note", "The award letter has 38 MW.")
    analyst.fill("Reason", "We sold none of it")
    analyst.click("Dispute")  # which saves the note too
    assert analyst.page.locator("dialog .diff").is_visible(), analyst.messages
    tutorial.look("change")
    analyst.click("Make this change")
    assert analyst.page.locator("[data-finding]").count() == 9
    assert "Disputed TCC desk" in analyst.text()
    analyst.click("Build a dispute packet of the 1 disputed finding")
    tutorial.look()
    with zipfile.ZipFile(download(analyst, "Download the packet")) as packet:
        letter = next(packet.read(name).decode() for name in packet.namelist() if name.startswith("letter"))
    assert all(words in letter for words in ("TCC-2", "28 MW", "38 MW"))  # billed at 10 MW too few
    restart(analyst)

    analyst.fill("Due to or from NYISO", "2100")
    analyst.fill("Charges and payments", "5000")
    tutorial.look()
    analyst.confirm("Save the accounts")
    first = post(analyst, "2100", tutorial)
    analyst.drop(ROOT / "sample_bills/bill-clean.csv.gz")
    assert "closes 9 findings" in analyst.text("dialog")
    tutorial.look("rebill")
    analyst.click("File this bill")
    tutorial.look()
    change = post(analyst, "2100", tutorial)
    assert change == owed  # the rebill mends every finding
    assert first + change == total_of_the_clean_bill(tmp_path)
    assert all(f"${abs(dollars):,}" in tutorial.text for dollars in (first, change, first + change))
    analyst.click("Build the close pack")
    assert zipfile.is_zipfile(download(analyst, "Its workbook"))

    analyst.fill("Your name", "The controller")
    analyst.click("Sign off")
    assert "November 2025 is signed off." in analyst.text()
    analyst.page.evaluate("scrollTo(0, 0)")
    tutorial.look("signed")
    assert tutorial.words_not_seen == []
    restart(analyst)
    with zipfile.ZipFile(download(analyst, "The archive")) as archive:
        assert {"bill-clean.csv.gz", "tccs.csv", "report.html"} <= {n.rpartition("/")[2] for n in archive.namelist()}

    with (analyst.folder / "2025-11/data/tccs.csv").open("a") as tccs:
        tccs.write("\n")
    analyst.page.get_by_text("This month was signed off, and tccs.csv changed since.").wait_for()
