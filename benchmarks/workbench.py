"""A real `shadow open`, asked over HTTP as its pages ask it."""

from __future__ import annotations

import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import requests
from bs4 import BeautifulSoup

MONTH = "2024-11"


class Workbench:
    def __init__(self, address: str) -> None:
        self._home, self._session = address.partition("/?")[0], requests.Session()
        self._session.trust_env = False
        self._session.get(address).raise_for_status()

    def get(self, path: str) -> requests.Response:
        answer = self._session.get(self._home + path)
        answer.raise_for_status()
        return answer

    def page(self, path: str) -> BeautifulSoup:
        return BeautifulSoup(self.get(path).text, "html.parser")

    def post(self, path: str, **fields: str) -> dict[str, str]:
        answer = self._session.post(self._home + path, fields).json()
        if "message" in answer:
            sys.exit(answer["message"])
        return answer

    def findings_after_the_run(self) -> BeautifulSoup:
        while self.get(f"/state?month={MONTH}").json()["title"]:
            time.sleep(0.1)
        return self.page(f"/{MONTH}/findings")

    def seconds_to_accept(self, findings: BeautifulSoup, number: int) -> float:
        """From agreeing to accept a finding until the screen shows the new results."""
        id = findings.select("[data-finding]")[number]["data-finding"]
        page = self.page(f"/{MONTH}/findings/{id}")
        shown = {"seen": page.body["data-seen"], "run": page.select_one("[name=run]")["value"]}
        asked = self.post(f"/{MONTH}/findings/{id}/decide", how="accepted", reason="Timing", **shown)
        fields = {one["name"]: one["value"] for one in BeautifulSoup(asked["dialog"], "html.parser").select("input")}
        started = time.perf_counter()
        self.post("/apply", **fields)
        if not self.findings_after_the_run().select(f'[data-finding="{id}"] .accepted'):
            sys.exit(f"Finding {id} was not accepted.")
        return time.perf_counter() - started

    def seconds_to_load_months(self) -> float:
        """The page with its styles and its script, none of which a browser may keep. The median of 31 loads."""
        assets = (one.get("href") or one["src"] for one in self.page("/").select("link[rel=stylesheet], script"))
        paths = ["/", *(f"/assets/{asset.rpartition('/')[2]}" for asset in assets)]
        return statistics.median(sum(map(self.seconds_to_get, paths)) for _ in range(31))

    def seconds_to_get(self, path: str) -> float:
        started = time.perf_counter()
        self.get(path)
        return time.perf_counter() - started


def with_more_months(folder: Path, count: int) -> None:
    """Copies of the desk's one checked month, under the names of the months before it."""
    year, month = map(int, MONTH.split("-"))
    for number in range(year * 12 + month - count - 1, year * 12 + month - 1):
        name = f"{number // 12}-{number % 12 + 1:02d}"
        for place in (folder, folder / "prices"):
            shutil.copytree(place / MONTH, place / name, copy_function=os.link)


@contextmanager
def opened(folder: Path, bill: Path, data: list[Path]) -> Iterator[Workbench]:
    """On a new desk with these files, whose first run has begun."""
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(bill, folder / MONTH / "bill")
    shutil.copytree(data[-1], folder / "prices" / MONTH)
    for path in data[:-1]:
        shutil.copytree(path, folder / MONTH / "data" / path.name)
    command = [sys.executable, "-m", "shadow", "open", str(folder), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            workbench = Workbench(next(line.strip() for line in server.stdout if line.startswith("http")))
            workbench.post(f"/{MONTH}/run")
            yield workbench
        finally:
            server.terminate()
