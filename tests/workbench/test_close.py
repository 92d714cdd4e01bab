"""The sample's month, in Chromium: from a faulty bill to a sign-off. Its faults are in sample_bills/README.md."""

import csv
import io
import zipfile
from decimal import Decimal

from support import ROOT, debit

SCREENS = ("/", "/2025-11/files", "/2025-11/codes", "/2025-11/findings", "/2025-11/close")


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
    analyst.click("Try the sample")
    assert "9 open findings" in analyst.text()
    owed = -sum(Decimal(cell.split()[0].replace(",", "")) for cell in analyst.page.locator(".amount").all_inner_texts())

    analyst.fill("Search", "tcc-2")
    analyst.click("Show")
    analyst.page.locator("[data-finding] a").click()
    analyst.fill("Owner", "TCC desk")
    analyst.fill("Note", "The award letter has 38 MW.")
    analyst.click("Save the note")
    analyst.fill("Reason", "We sold none of it")
    analyst.confirm("Dispute")
    assert analyst.page.locator("[data-finding]").count() == 9
    assert "Disputed TCC desk" in analyst.text()
    analyst.click("Build a dispute packet of the 1 disputed finding")
    with zipfile.ZipFile(download(analyst, "Download the packet")) as packet:
        letter = next(packet.read(name).decode() for name in packet.namelist() if name.startswith("letter"))
    assert all(words in letter for words in ("TCC-2", "28 MW", "38 MW"))  # billed at 10 MW too few
    restart(analyst)

    analyst.drop(ROOT / "sample_bills/bill-clean.csv.gz")
    assert "9 findings are closed" in analyst.text("#rebill")
    analyst.fill("Due to or from NYISO", "2100")
    analyst.fill("Charges and payments", "5000")
    analyst.confirm("Save the accounts")
    analyst.click("Check it again")
    analyst.click("Close")
    analyst.page.locator("[name=format]").select_option("csv")
    analyst.click("Write the journal")
    rows = list(csv.DictReader(io.TextIOWrapper(download(analyst, "Download the journal"), "utf-8-sig")))
    assert sum(map(debit, rows)) == 0
    assert sum(debit(row) for row in rows if row["account"] == "2100") == owed  # the rebill mends every finding
    analyst.click("Done")
    analyst.click("Build the close pack")
    assert zipfile.is_zipfile(download(analyst, "Its workbook"))

    analyst.fill("Your name", "The controller")
    analyst.click("Sign off")
    assert "November 2025 is signed off." in analyst.text()
    restart(analyst)
    with zipfile.ZipFile(download(analyst, "The archive")) as archive:
        assert {"bill-clean.csv.gz", "tccs.csv", "report.html"} <= {n.rpartition("/")[2] for n in archive.namelist()}

    with (analyst.folder / "2025-11/data/tccs.csv").open("a") as tccs:
        tccs.write("\n")
    analyst.page.get_by_text("This month was signed off, and tccs.csv changed since.").wait_for()
