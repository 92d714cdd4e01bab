"""The values that commands and the Python API share: a period, a rule book, an amount of dollars."""

from __future__ import annotations

import re
from calendar import monthrange
from datetime import date, datetime
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Any

from shadow.common.problems import InputError, Problem
from shadow.market.constants import RULE_BOOKS

_OTHER_FORMATS = {
    *("json", "jsonl", "ndjson", "xml", "html", "htm", "yaml", "yml", "toml", "md", "tsv", "pdf", "doc", "docx"),
    *("xls", "xlsm", "xlsb", "ods", "feather", "arrow", "pq", "orc", "avro", "h5", "pkl", "pickle", "db", "sqlite"),
    *("zip", "7z", "tar", "tgz", "bz2", "xz", "zst"),
}
_YEARS = range(1999, 2100)


def day(name: str, value: str | date) -> date:
    if isinstance(value, date):
        value = f"{value:%Y-%m-%d}"
    for form in ("%Y-%m-%d", "%m/%d/%Y"):
        try:
            parsed = datetime.strptime(str(value), form).date()
        except ValueError:
            continue
        if parsed.year in _YEARS:
            return parsed
    raise InputError(Problem(f"{name} is '{value}', which is not a day from 1999 to 2099.", "Write it as 2024-11-03."))


def month(value: str) -> tuple[date, date]:
    match = re.fullmatch(r"(\d{4})-(0?[1-9]|1[0-2])", str(value))
    if not match or int(match[1]) not in _YEARS:
        raise InputError(
            Problem(f"The month is '{value}', which is not a month from 1999 to 2099.", "Write it as 2024-11.")
        )
    year, number = int(match[1]), int(match[2])
    return date(year, number, 1), date(year, number, monthrange(year, number)[1])


def period(
    whole_month: str | None, first: str | date | None, last: str | date | None
) -> tuple[date | None, date | None]:
    if whole_month is None:
        start = None if first is None else day("The first day", first)
        end = None if last is None else day("The last day", last)
        return start, end
    if first is not None or last is not None:
        raise InputError(Problem("The period is given twice.", "Give either a month, or its first and last days."))
    return month(whole_month)


def table_file(path: Path) -> Path:
    """A name that promises another format would mislead. Any other, such as expected.txt, is written as CSV."""
    name = path.name.lower()
    suffix = Path(name.removesuffix(".gz")).suffix.lstrip(".")
    if suffix in _OTHER_FORMATS or (name.endswith(".gz") and suffix in ("xlsx", "parquet")):
        remedy = "End its name in .csv, .csv.gz, .xlsx or .parquet."
        raise InputError(Problem("Shadow does not write this format.", remedy, str(path)))
    return path


def book(name: str | None) -> Any:
    if name is not None and name not in RULE_BOOKS:
        raise InputError(Problem(f"There is no rule book '{name}'.", f"Choose one of {', '.join(RULE_BOOKS)}."))
    return name


def dollars(name: str, value: str | int | Decimal | None, signed: bool = False) -> int | None:
    """In millionths. `$1,234.50` and `(12.00)` are understood."""
    if value is None:
        return None
    text = re.sub(r"^\((.*)\)$", r"-\1", str(value).replace("$", "").strip())
    if not re.fullmatch(rf"{'[-+]?' * signed}(\d{{1,13}}|\d{{1,3}}(,\d{{3}}){{1,4}}|(?=\.\d))(\.\d{{0,6}})?", text):
        example = "-1234.50, negative if you owe it" if signed else "25.00, and not below 0"
        raise InputError(Problem(f"{name} is '{value}', which is not an amount of dollars.", f"Write it as {example}."))
    return int(Decimal(text.replace(",", "")).scaleb(6))


def apart(since: str | PathLike[str] | None, out: str | PathLike[str] | None) -> None:
    if since is not None and out is not None and Path(since).resolve() == Path(out).resolve():
        remedy = "Give each day's results a folder of their own, so that the earlier ones are not lost."
        raise InputError(Problem("--since and --out name the same folder.", remedy, str(out)))
