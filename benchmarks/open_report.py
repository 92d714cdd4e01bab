"""How long a report takes to open in headless Chromium: `python benchmarks/open_report.py REPORT.html`."""

import shutil
import statistics
import sys
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
PAINTED = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"

report, times = Path(sys.argv[1]).resolve(), []
with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
    for _ in range(5):
        page = browser.new_page()
        started = time.perf_counter()
        page.goto(report.as_uri())
        page.evaluate(PAINTED)
        times.append(time.perf_counter() - started)
        findings = page.locator(".finding").count()
        page.close()
print(f"{findings:,} findings, {report.stat().st_size / 1e6:.1f} MB, opens in {statistics.median(times):.2f} s")
