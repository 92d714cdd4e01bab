"""The Jinja2 environments, and the filters that templates share."""

from __future__ import annotations

import base64
import hashlib
import textwrap
from functools import cache
from importlib import resources
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup

from shadow.common import amounts
from shadow.common.problems import counted, first_few
from shadow.common.version import VERSION
from shadow.market.calendar import days_text
from shadow.model.advice import as_toml


def source_of(name: str) -> str:
    return resources.files("shadow.templates").joinpath(name).read_text("utf-8")


@cache
def _environment(escape: bool) -> Environment:
    environment = Environment(
        loader=FunctionLoader(source_of),
        autoescape=escape,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "figure": amounts.figure,
        "dollars": amounts.dollars,
        "count": lambda number: f"{number:,}",
        "counted": counted,
        "days": days_text,
        "toml": as_toml,
        "few": lambda items, most=5: first_few(items, most=most),
        "wrapped": lambda text, indent=0: f"\n{' ' * indent}".join(
            textwrap.wrap(text, 78 - indent, break_long_words=False, break_on_hyphens=False)
        ),
    }
    environment.globals["version"] = VERSION
    return environment


def render_page(name: str, **values: Any) -> bytes:
    """A page that stands alone. Its policy lets it run our one script and make no request."""
    assets = {"style": Markup(source_of("report.css")), "script": Markup(source_of("report.js"))}
    return render_html(name, script_hash=script_hash(), **assets, **values)


def script_hash() -> str:
    return base64.b64encode(hashlib.sha256(source_of("report.js").encode()).digest()).decode()


def render_html(name: str, /, **values: Any) -> bytes:
    return _environment(True).get_template(name).render(**values).encode(errors="replace")


def render_text(name: str, **values: Any) -> bytes:
    return _environment(False).get_template(name).render(**values).encode(errors="replace")
