"""Months: where each stands, and what to do next."""

from __future__ import annotations

import shutil
from functools import lru_cache
from importlib import resources
from pathlib import Path

from flask import Blueprint, Response, request
from markupsafe import Markup

from shadow.common.problems import InputError, Problem
from shadow.disk.on_windows import rename
from shadow.disk.publish import write_whole
from shadow.inputs.files.containers import SETTINGS_NAME
from shadow.report.formats.templating import render_html
from shadow.workbench.desk import Month
from shadow.workbench.month_state import MonthState, Today
from shadow.workbench.replies import bench, field, go, month_called, page, review, state_of
from shadow.workbench.settings_store import checked

routes = Blueprint("months", __name__)
_LATEST = 12  # a card is shown only after a look at each of its month's files


@routes.get("/")
def months() -> str:
    state, today = state_of(None), Today(bench().store)
    participant = None if today.problems else checked(today.text).customer
    every = bench().desk.months[::-1]
    shown = every if "all" in request.args else every[:_LATEST]
    cards = [_card(today.state_of(month), month is every[0]) for month in shown]
    earlier = [month.name for month in every[len(shown) :]]
    return page("months", None, state, cards=cards, earlier=earlier, participant=participant, problems=today.problems)


@lru_cache(maxsize=1024)
def _card(state: MonthState, is_latest: bool) -> Markup:
    return Markup(render_html("workbench/month-card.html.j2", s=state, is_latest=is_latest).decode())


@routes.post("/participant")
def name_the_participant() -> Response:
    name = field("participant", "your company's name")
    return review("Name your company", lambda values: values.update(participant=name))


@routes.post("/<month>/run")
def run(month: str) -> Response:
    bench().start_run(month_called(month))
    return go(f"/{month}/findings")


@routes.post("/sample")
def sample() -> Response:
    desk, source = bench().desk, Path(str(resources.files("shadow.sample_bills").joinpath("README.md"))).parent
    with desk.locked():
        if desk.months or bench().store.text.strip():
            raise InputError(Problem("The sample needs an empty desk.", "Run `shadow open` on a new folder."))
        month, ready = Month(desk, "2025-11"), desk.own / "sample"
        shutil.rmtree(ready, ignore_errors=True)
        shutil.copytree(source / "bill-faulty", ready / "bill")
        shutil.copytree(source / "inputs", ready / "data", ignore=shutil.ignore_patterns(SETTINGS_NAME))
        shutil.copytree(source / "prices", month.home_of("prices"), dirs_exist_ok=True)
        rename(ready, month.folder)
        write_whole(desk.settings_path, (source / "inputs" / SETTINGS_NAME).read_bytes())
    return run(month.name)
