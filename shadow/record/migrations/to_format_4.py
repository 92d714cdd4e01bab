"""Format 3 kept a copy of findings.json as its index, and its lines in three groups that overlap."""

from __future__ import annotations

import tomllib
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from shadow.common import amounts
from shadow.common.arrays import Array, distinct, find
from shadow.market.grain import LINE_GRAINS, Grain
from shadow.model.products import Product
from shadow.model.settings import Settings
from shadow.record.lines import LineCode
from shadow.record.migrations.to_format_3 import as_format_3, todays_book, todays_charges
from shadow.record.record_file import Groups

Stored = dict[str, Any]
_TOTALS = "billed expected within_tolerance short overpaid accepted disputed unchecked_billed no_rule_billed"
_UNIX_EPOCH = date(1970, 1, 1).toordinal()


def migrated(folder: Path, index: Stored, groups: Groups, with_workings: bool) -> tuple[Stored, Groups]:
    first_format = index["format"]
    if first_format < 3:
        index, groups = as_format_3(folder, index, with_workings)
    run, summary = index["run"], index["run"]["summary"]
    settings = Settings.model_validate(run["settings"])
    groups["lines"] = lines = _lines(groups)
    codes = _line_codes(index, settings, lines)
    lines["is_judged"] = ~_follows_a_part(lines, codes)
    months = {month.pop("month"): _with_amounts(month, *month) for month in run["months"]}
    index["run"] = {
        "id": run["run"],
        "first": run["period"]["from"],
        "last": run["period"]["to"],
        "versions": run["bill_versions"],
        "settings": settings,
        "inputs": [{"name": file["file"], "role": file["role"], "sha256": file["sha256"]} for file in run["inputs"]],
        "verdict": {"sentence": summary["verdict"], "exit_code": summary["exit_code"], "failing": []},
        "totals": _totals(summary),
        "coverage": {},
        "months": months,
        "findings": [_finding(finding, index["findings"].get(finding["id"])) for finding in run["findings"]],
        "reservations": [_reservation(entry) for entry in run["reservations"]],
        "notices": [],
        "gaps": [_gap(entry) for entry in run["unchecked"]],
        "unruled": _unruled(run),
        "by_code": [_code_total(entry) for entry in run.get("by_code", ())],
        "entities": index["entities"],
        "line_codes": codes,
        "charges": _charges(index, settings),
        "invoices": [_invoice(entry) for entry in run.get("invoices", ())],
        "ends": index["ends"],
        "months_unsettled": list(months) if any(index.get("monthly", ())) else [],
        "first_format": first_format,
    }
    if "account" in groups:
        _fill_the_account(groups)
    return index, groups


def _amount(text: str | None) -> int | None:
    return None if text is None else amounts.from_decimal(Decimal(text))


def _with_amounts(entry: Stored, *names: str) -> Stored:
    return {name: _amount(entry[name]) for name in names}


def _totals(summary: Stored) -> Stored:
    totals = _with_amounts(summary, *_TOTALS.split(), "statement_total", "invoice_total")
    unknown = dict.fromkeys(("matched_billed", "outside_billed", "outside_lines"), 0)
    compared = summary["lines"]["matched"] + summary["lines"]["mismatched"]
    return totals | unknown | {"lines": summary["lines"], "compared_lines": compared}


def _finding(finding: Stored, with_workings: Stored | None) -> Stored:
    same = ["id", "cause", "certainty", "line_count", "status", "sentence", "next_step", "rests_on"]
    may_go_on = bool(finding.get("accept", ("", ""))[1])
    return {
        **{name: finding[name] for name in same},
        **{name: finding.get(name, "") for name in ("reason", "owner", "note")},
        "difference": _amount(finding["difference"]),
        **{name: _amount(finding.get(name, "0")) for name in ("short", "overpaid")},
        "evidence": finding.get("evidence"),
        "change": finding.get("change"),
        "explanations": [_explanation(explanation, may_go_on) for explanation in finding["explanations"]],
        "advice": finding.get("advised") or tomllib.loads(finding.get("toml", "")),
        "lacks_intervals": bool(with_workings and with_workings["lacks_intervals"]),
        "claims": with_workings and with_workings["claims"],
    }


def _explanation(explanation: Stored, may_go_on: bool) -> Stored:
    same = ["determinant", "entity", "location", "intervals", "ours", "theirs", "edit", "bound", "source", "sentence"]
    return {
        **{name: explanation.get(name) for name in same},
        "start": explanation["from"],
        "end": explanation["to"],
        "effect": _amount(explanation["effect"]),
        "hours": explanation.get("hours", []),
        "item": explanation.get("item", ""),
        "slip": explanation if "ours_text" in explanation else None,
        "may_go_on": may_go_on,
    }


def _reservation(entry: Stored) -> Stored:
    return {
        "kind": entry["kind"],
        "problem": {"cause": entry["message"], "file": entry["file"], "line": entry["line"]},
        "dollars": _amount(entry["dollars"]),
        "setting": entry["setting"] or "",
        "days": entry["dates"],
    }


def _gap(entry: Stored) -> Stored:
    return {
        "problem": {"cause": entry["reason"], "remedy": entry["remedy"]},
        "billed": _amount(entry["billed"]),
        "days": entry["dates"],
        "whole_days": entry["dates"],
        **{name: entry.get(name) for name in ("lines", "codes", "entities", "hours")},
    }


def _unruled(run: Stored) -> list[Stored]:
    """Only 0.4.0 said more of each."""
    found = []
    for entry, more in zip(run["no_rule"], run.get("about_no_rule", [{}] * len(run["no_rule"])), strict=True):
        suggestion = {"sentence": more.get("sentence"), "advice": tomllib.loads(more.get("toml", ""))}
        found.append(
            {name: entry[name] for name in ("code", "unit", "lines", "reason")}
            | {"title": entry["name"], "grain": Grain[more.get("grain", "day").upper()]}
            | {"amount": _amount(entry["billed"]), "sum": _amount(more.get("sum") or entry["billed"] or "0")}
            | {"is_declared": more.get("is_declared", entry["billed"] is not None)}
            | {"suggestion": suggestion if "sentence" in more else None}
        )
    return found


def _code_total(entry: Stored) -> Stored:
    about = {"title": entry["name"], "grain": Grain[entry["grain"].upper()], "billed": _amount(entry["billed"])}
    return entry | about | {"expected": 0, "unchecked": 0}


def _invoice(entry: Stored) -> Stored:
    days = {"first": entry["from"], "last": entry["to"]}
    invoice = entry | days | {"amount": _amount(entry["invoiced"]), "origin": 0}
    return {"invoice": invoice, "statement": _amount(entry["statement"]), "covers": entry["covers"]}


def _charges(index: Stored, settings: Settings) -> list[Stored]:
    charges = index.get("charges", [])
    today = {} if all("product" in charge for charge in charges) else todays_charges(settings)
    settlements = {code: min(family["codes"]) for family in index["families"] for code in family["codes"]}
    return [
        {"product": today.get(charge["code"], ("", Product.NOT_STATED))[1]}
        | charge
        | {"settlement": settlements.get(charge["code"], charge["code"])}
        for charge in charges
    ]


def _fill_the_account(groups: Groups) -> None:
    positions, account = groups["positions"], groups["account"]
    del positions["version"]
    positions |= dict.fromkeys(("hourly_digest", "daily_digest"), np.zeros(len(positions["day"]), np.int64))
    account |= dict.fromkeys(("sold_dollars", "sold_mwh"), np.zeros(len(account["day"]), np.int64))
    groups.setdefault("shares", dict.fromkeys(("row", "entity", "dollars", "withdrawn"), np.zeros(0, np.int64)))


def _lines(groups: Groups) -> dict[str, Array]:
    """`lines` had all those of each finding with workings. Of any other, the record kept the rest."""
    whole = groups["lines"]
    parts = [whole]
    for group in (groups[name] for name in ("counted", "uncounted") if name in groups):
        is_other = ~np.isin(group["finding"], whole["finding"])
        parts.append({name: values[is_other] for name, values in group.items()})
    lines = {name: np.concatenate([part[name] for part in parts]) for name in parts[-1]}
    order = np.argsort(lines["finding"], kind="stable")
    lines = {name: values[order] for name, values in lines.items()}
    lines["day"] = lines.pop("date").astype("datetime64[D]").astype(np.int64) + _UNIX_EPOCH
    return lines | {"undecided": np.zeros(len(order), np.int64), "is_own": np.ones(len(order), bool)}


def _line_codes(index: Stored, settings: Settings, lines: dict[str, Array]) -> list[LineCode]:
    """The record had only each code's number and unit. Today's rules say which are parts and totals."""
    known = todays_book(settings).codes if len(lines["code"]) else {}
    by_the_hour, monthly = set(lines["code"][lines["hour"] >= 0].tolist()), set(index.get("monthly", ()))
    settlements = {code: tuple(family["codes"]) for family in index["families"] for code in family["codes"]}
    found = []
    for number, (code, unit) in enumerate(index["codes"]):
        grain = LINE_GRAINS[0 if number in by_the_hour else 2 if code in monthly else 1]
        about = (
            LineCode.of(*known[code, grain], grain)
            if (code, grain) in known
            else LineCode(code, names=(code,), net=(code,))
        )
        settlement = settlements.get(code, (code,))
        found.append(replace(about, unit=unit, grain=grain, column=number % index["width"], settlement=settlement))
    return found


def _follows_a_part(lines: dict[str, Array], codes: list[LineCode]) -> Array:
    is_part, is_total = (
        np.array([getattr(code, name) for code in codes], bool)[lines["code"]] for name in ("is_part", "is_total")
    )
    return is_total & find(distinct(lines["line_set"][is_part]), lines["line_set"])[1]
