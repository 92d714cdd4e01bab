"""The tutorial, in Chromium: from a faulty bill to a sign-off. The faults are in sample_bills/README.md."""

import csv
import io
import os
import re
import zipfile
from decimal import Decimal

from support import ROOT, debit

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


def test_from_a_faulty_bill_to_a_sign_off_that_outlives_a_restart(analyst):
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
    analyst.click("Save the note")
    analyst.fill("Reason", "We sold none of it")
    analyst.click("Dispute")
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

    analyst.drop(ROOT / "sample_bills/bill-clean.csv.gz")
    assert "9 findings are closed" in analyst.text("#rebill")
    analyst.page.evaluate("document.getElementById('rebill').scrollIntoView(); scrollBy(0, -70)")
    tutorial.look("rebill")
    analyst.fill("Due to or from NYISO", "2100")
    analyst.fill("Charges and payments", "5000")
    analyst.confirm("Save the accounts")
    tutorial.look()
    analyst.click("Check it again")
    analyst.click("Close")
    analyst.page.locator("[name=format]").select_option("csv")
    analyst.click("Write the journal")
    tutorial.look()
    rows = list(csv.DictReader(io.TextIOWrapper(download(analyst, "Download the journal"), "utf-8-sig")))
    assert sum(map(debit, rows)) == 0
    assert sum(debit(row) for row in rows if row["account"] == "2100") == owed  # the rebill mends every finding
    analyst.click("Done")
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
