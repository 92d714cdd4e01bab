"""The commands that get a user started: check, layout, fetch-prices, rules, init and demo."""

import re
import shutil
import sys
import threading
from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from shadow.api import request
from shadow.cli.options import Advisory, Company, First, Last, Month, Prefer, Rules, SettingsFile
from shadow.common.problems import InputError, Problem
from shadow.market import constants
from shadow.model import arguments


def check(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Bills, tables, prices and settings.")],
    settings: SettingsFile = None,
    rules: Rules = None,
    prefer: Prefer = None,
    month: Month = None,
    first: First = None,
    last: Last = None,
    advisory: Advisory = False,
    company: Company = None,
) -> int:
    """Say what each file is taken for, and list every problem."""
    from shadow.cli import terminal

    with terminal.progress() as progress:
        asked = request(
            paths, settings, rules, prefer, (month, first, last), progress, advisory=advisory, company=company
        )
        from shadow import pipeline
        from shadow.cli import results_shown

        checked = pipeline.check(asked)
    results_shown.checked(checked)
    if checked.problems:
        raise InputError(*checked.problems)
    return 0


def fetch_prices(
    month: Annotated[list[str], typer.Option(metavar="YYYY-MM", help="A month. Repeat it for more.")],
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the archives.")],
    generators: Annotated[
        bool,
        typer.Option("--generators", "--gen", help="Also fetch the large files of generator and proxy buses."),
    ] = False,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Download even what the server says is unchanged.")
    ] = False,
    base_url: Annotated[
        str, typer.Option(metavar="URL", help="The address of NYISO's price folders.")
    ] = constants.DOWNLOADS,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", min=0.01, max=3600, help="How long to wait for an answer.")
    ] = 30,
    retries: Annotated[
        int, typer.Option(metavar="N", min=0, max=10, help="How many times to try a failed download again.")
    ] = 2,
) -> int:
    """Download NYISO's public price archives."""
    from shadow.cli import terminal
    from shadow.inputs.prices.fetch import Fetcher

    months = [arguments.month(text)[0] for text in dict.fromkeys(month)]
    problems = []
    with terminal.progress() as progress:
        fetcher = Fetcher(out, base_url, timeout, retries, refresh, progress)
        for name, result in fetcher.fetch(months, lambda first: constants.archives(first, generators)):
            if isinstance(result, Problem):
                problems.append(result)
            terminal.say(f"{out / name}: {'failed' if isinstance(result, Problem) else result}")
    if problems:
        raise InputError(*problems)
    return 0


def rules(
    code: Annotated[
        str | None, typer.Argument(metavar="[CODE]", help="A bill code. Without one, all are listed.")
    ] = None,
    settings: Annotated[
        Path | None, typer.Option("--settings", metavar="FILE", help="Show the rules under these settings.")
    ] = None,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print the whole catalogue as Markdown.")] = False,
    terms: Annotated[bool, typer.Option("--terms", help="List the terms that a declared charge may read.")] = False,
    toml: Annotated[bool, typer.Option("--toml", help="Print a shipped formula as [[charges]], to correct.")] = False,
) -> int:
    """List the bill codes, or show one code's formula and how well it is confirmed."""
    from shadow.cli import terminal, traces
    from shadow.inputs.settings.settings_file import located, parse_settings
    from shadow.model.settings import BadDeclaration
    from shadow.nyiso.built_in import built_in
    from shadow.rules.declared.compiler import with_charges
    from shadow.rules.engine.book import RuleBook

    content = settings.read_bytes() if settings else b""
    stated = parse_settings(content, str(settings))
    try:
        book = RuleBook(with_charges(built_in(), stated), stated)
    except BadDeclaration as error:
        raise located(error, str(settings), content) from error
    if stated.charges:
        _ = book.codes  # which refuses a code that two settlements have
    if terms:
        traces.terms_list(book.catalogue)
    elif markdown:
        from shadow.report import catalogue_page

        terminal.write(catalogue_page.render(book).encode())
    elif toml and code is None:
        raise InputError(Problem("--toml needs a bill code.", "Try `shadow rules 302 --toml`."))
    elif code is None:
        traces.catalogue(book)
    elif toml:
        traces.declaration(book, code)
    else:
        traces.catalogue_entry(book, code)
    return 0


def layout(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An export of yours, or a bill.")],
    table: Annotated[str | None, typer.Option(metavar="NAME", help="The table that it gives, if you know.")] = None,
    settings: Annotated[
        Path | None, typer.Option("--settings", metavar="FILE", help="Read it with the layouts that you have.")
    ] = None,
    add_to: Annotated[
        Path | None, typer.Option("--add-to", metavar="FILE", help="Add the proposal to these settings.")
    ] = None,
) -> int:
    """Propose the lines for shadow.toml that read a file, and show its first rows as they would be read."""
    from shadow.cli import proposals
    from shadow.inputs.layout_help import propose
    from shadow.nyiso.built_in import built_in
    from shadow.rules.declared.compiler import with_charges

    settings = settings or (add_to if add_to and add_to.exists() else None)
    helps = propose(file, table, settings, lambda stated: with_charges(built_in(), stated).schema)
    proposals.show(helps, add_to)
    return 0


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to start in.")],
    role: Annotated[
        list[str] | None,
        typer.Option("--role", metavar="ROLE", help="One of your roles, such as load. Repeat it for more."),
    ] = None,
) -> int:
    """Write the tables of your roles, each with an example, and commented settings. Files that exist are left alone."""
    from shadow.cli import terminal
    from shadow.nyiso.built_in import built_in
    from shadow.report.blank_tables import blank_tables

    roles = {known.name: known for known in built_in().roles}
    if not role and sys.stdin is not None and sys.stdin.isatty():
        role = [typer.prompt(f"Which are your roles ({', '.join(roles)})?", default="all")]
    asked = [word.removesuffix("s") for text in role or ["all"] for word in re.findall(r"[^\s,]+", text.lower())]
    if unknown := [word for word in asked if word not in (*roles, "all")]:
        raise InputError(Problem(f"There is no role '{unknown[0]}'.", f"Choose from {', '.join(roles)}."))
    files = blank_tables(built_in(), [known for name, known in roles.items() if name in asked or "all" in asked])
    files["shadow.toml"] = resources.files("shadow.templates").joinpath("shadow.toml.j2").read_text("utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        try:
            with (folder / name).open("x", encoding="utf-8") as file:
                file.write(text)
            terminal.say(f"{folder / name}: written")
        except FileExistsError:
            terminal.say(f"{folder / name}: already here, and left alone")
    terminal.say(f"\nFill in the tables below their examples, then run: shadow check {folder}")
    terminal.say(
        "If you have exports of your own, put them there instead: `shadow layout FILE` says how they are read."
    )
    return 0


def open_workbench(
    folder: Annotated[
        Path, typer.Argument(metavar="[FOLDER]", help="The desk's folder. It is made if need be.")
    ] = Path(),
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65_535, help="By default, any free port.")] = 0,
    browser: Annotated[bool, typer.Option("--browser/--no-browser", help="Open the address in your browser.")] = True,
) -> int:
    """Close a month in your browser."""
    import gc
    import webbrowser

    from shadow.cli import terminal
    from shadow.inputs.quality.gate import start_worker

    start_worker()
    from shadow.workbench.server import open_server

    gc.enable()  # other commands are too short to need it
    server, address = open_server(folder, port)
    terminal.say(f"Shadow is open on {folder.resolve()}. Ctrl-C stops it.")
    terminal.write(f"{address}\n".encode())
    sys.stdout.flush()
    if browser:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    server.run()
    return 0


def demo(
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")] = Path("out/demo"),
    everything: Annotated[
        bool, typer.Option("--all", help="Also show a daily check, and a summary of two months.")
    ] = False,
) -> int:
    """Reconcile a made-up month with a few instructive faults."""
    from shadow.cli import figures, terminal

    packaged = Path(str(resources.files("shadow.sample_bills").joinpath("README.md"))).parent
    copy = out / "sample_bills"
    if not copy.exists():
        shutil.copytree(packaged, copy, ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    parts = ("bill-faulty", "inputs", "prices")
    sample = copy if all((copy / part).is_dir() for part in parts) else packaged
    figures.reconcile(sample / parts[0], [sample / part for part in parts[1:]], out=out)
    if everything:
        whole = sample if all((sample / part).is_dir() for part in ("advisories", "october")) else packaged
        _daily_check(whole, out / "daily-check")
        _two_months(whole, out / "two-months")
    terminal.say(f"This sample is made up, and its faults are planted. Its files are in {sample}.")
    return 0


def _daily_check(sample: Path, out: Path) -> None:
    from shadow import api
    from shadow.cli import figures, terminal

    data, (first, _) = [sample / "inputs", sample / "prices"], sorted((sample / "advisories").glob("*.gz"))
    terminal.say("\nThe daily check: the advisory of 4 November, against that of the day before.\n", "bold")
    api.reconcile(first, *data, month="2025-11", advisory=True, out=out / "3-november", table="findings")
    figures.reconcile(
        sample / "advisories", data, out=out / "4-november", month="2025-11", advisory=True, since=out / "3-november"
    )


def _two_months(sample: Path, out: Path) -> None:
    from shadow import api
    from shadow.cli import bookkeeping, terminal

    terminal.say("\nThe summary: October and November, and why they differ.\n", "bold")
    api.reconcile(sample / "october/bill.zip", sample / "october/data.zip", out=out / "2025-10", table="findings")
    api.reconcile(
        sample / "bill-clean.csv.gz", sample / "inputs", sample / "prices", out=out / "2025-11", table="findings"
    )
    bookkeeping.summary([out / "2025-10", out / "2025-11"], out / "summary")
