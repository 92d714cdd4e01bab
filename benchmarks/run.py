"""Time whole processes in turn, in one run, and report median ratios. `make bench` runs this."""

from __future__ import annotations

import argparse
import json
import multiprocessing
import os
import platform
import shutil
import statistics
import subprocess
import sys
import time
from contextlib import suppress
from datetime import date
from pathlib import Path

import psutil

HERE = Path(__file__).parent
SHADOW = [sys.executable, "-m", "shadow"]
MONTH, YEAR = [date(2024, 11, 1)], [date(2024, month, 1) for month in range(1, 13)]


def measure(command: list[object], allowed: tuple[int, ...] = (0,)) -> tuple[float, float]:
    """Wall seconds, and the peak of the memory that the process and its children hold together, in GB."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    family, ticks = [process], 0
    while process.poll() is None:
        with suppress(psutil.Error):
            if ticks % 25 == 0:
                family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        ticks += 1
        time.sleep(0.01)
    if process.returncode not in allowed:
        sys.exit(f"{' '.join(map(str, command))} exited with {process.returncode}")
    return time.perf_counter() - started, peak / 1e9


def in_turn(commands: dict[str, list[object]], rounds: int) -> None:
    """Print each command's median time, and its median ratio to the first command."""
    runs = [
        {name: measure(command, (0, 1, 3) if "reconcile" in command else (0,)) for name, command in commands.items()}
        for _ in range(rounds)
    ]
    base = next(iter(commands))
    for name in commands:
        seconds, ratio = (
            statistics.median(run[name][0] for run in runs),
            statistics.median(run[name][0] / run[base][0] for run in runs),
        )
        print(f"  {name:<34}{seconds:7.2f} s{ratio:7.2f} x{max(run[name][1] for run in runs):7.2f} GB", flush=True)


def _generate(root: Path, name: str) -> tuple[Path, list[Path]]:
    import generate
    import whole_bill

    if name == "whole-bill":
        return whole_bill.workload(root, MONTH[0])
    if name == "year":
        return generate.workload(root, name, generate.SIZES["desk"], YEAR)
    return generate.workload(root, name, generate.SIZES[name], MONTH)


def _long_layouts(root: Path, bill: Path, data: list[Path]) -> list[Path]:
    import shadow

    paths = [root / "billed.csv", root / "expected.csv"]
    if not paths[1].exists():
        lines = shadow.reconcile(bill, *data)
        for path in paths:
            lines[["date", "hour", "entity", "code", path.stem]].rename(columns={path.stem: "value"}).to_csv(
                path, index=False
            )
    return paths


def _with_a_wrong_sink(root: Path, inputs: Path) -> Path:
    """The first bilateral that starts at a generator bus ends at another."""
    folder = shutil.copytree(inputs, root / "wrong-sink" / inputs.name, dirs_exist_ok=True)
    rows = (folder / "transactions.csv").read_text().splitlines()
    at = next(n for n, row in enumerate(rows) if "Internal" in row)
    rows[at] = f"{rows[at].rpartition(',')[0]},23600"
    (folder / "transactions.csv").write_text("\n".join([*rows, ""]))
    return folder


def watch(root: Path, reruns: int, rounds: int) -> None:
    """From saving a small table to the new results, with the floor timed in between."""
    bill, (inputs, *others) = prepared(_generate, root, "desk")
    inputs = shutil.copytree(inputs, root / "watch" / inputs.name, dirs_exist_ok=True)
    command = [*SHADOW, "reconcile", bill, inputs, *others, "--out", root / "out" / "watch", "--watch"]
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)

    def until(words: str) -> None:
        next(line for line in process.stdout if line.startswith(words))

    until("Watching")
    tccs, seconds, held, floors = inputs / "tccs.csv", [], [], []
    header, first, *rows = tccs.read_text().splitlines(keepends=True)
    for number in range(reruns):
        if number % max(reruns // rounds, 1) == 0 and len(floors) < rounds:
            floors.append(measure([sys.executable, HERE / "floor.py", bill, inputs, *others])[0])
        cells = first.split(",")
        cells[4] = str(int(cells[4]) + (number + 1) % 2)  # wrong, and then mended
        started = time.perf_counter()
        tccs.write_text("".join([header, ",".join(cells), *rows]))
        until("Net difference")
        seconds.append(time.perf_counter() - started)
        until("Watching")
        held.append(sum(member.memory_info().rss for member in [process, *process.children(recursive=True)]) / 1e9)
    process.terminate()
    floor, rerun = statistics.median(floors), statistics.median(seconds)
    print(f"  {'floor':<34}{floor:7.2f} s\n  {'from an edit to new results':<34}{rerun:7.2f} s{rerun / floor:7.2f} x")
    print(f"  memory after 1 and {reruns} reruns: {held[0]:.2f} and {held[-1]:.2f} GB, {held[-1] / held[0]:.2f} x")


def workbench(root: Path, rounds: int) -> None:
    """A rerun of the desk after one change, Months with 60 months, and Findings with thousands of findings."""
    from workbench import MONTH, opened, with_more_months

    screens = {"": f"/{MONTH}/findings", ", a search": f"/{MONTH}/findings?search=import+november&page=2"}
    for name in ("desk", "many-findings"):
        bill, data = prepared(_generate, root, name)
        with opened(root / "workbench", bill, data) as bench:
            findings = bench.findings_after_the_run()
            print(f"  {findings.select_one('.verdict h2').text}")
            one = f"/{MONTH}/findings/{findings.select_one('[data-finding]')['data-finding']}"
            for title, path in (screens | {", one finding": one}).items():
                first, *later = (bench.seconds_to_get(path) for _ in range(6))
                print(f"  {'Findings' + title:<34}{statistics.median(later):7.2f} s, and {first:.2f} s the first time")
            if name == "desk":
                floor = [sys.executable, HERE / "floor.py", bill, *data]
                pairs = [(bench.seconds_to_accept(findings, n), measure(floor)[0]) for n in range(rounds)]
                seconds, ratio = statistics.median(a for a, _ in pairs), statistics.median(a / b for a, b in pairs)
                print(f"  {'from a change to new results':<34}{seconds:7.2f} s{ratio:7.2f} x the floor")
                one_month = bench.seconds_to_load_months()
                with_more_months(root / "workbench", 59)
                first, seconds = bench.seconds_to_get("/"), bench.seconds_to_load_months()
                print(f"  {'Months, with 60':<34}{seconds:7.3f} s{seconds / one_month:7.2f} x one month", end="")
                print(f", and {first:.2f} s the first time")


def _diagnosis_workload(root: Path) -> tuple[dict[str, Path], list[Path]]:
    import whole_bill

    return whole_bill.diagnosis_workload(root, MONTH[0])


def diagnosis(root: Path, rounds: int) -> None:
    bills, data = prepared(_diagnosis_workload, root)
    out = root / "out" / "diagnosis"
    in_turn({name: [*SHADOW, "reconcile", bill, *data, "--out", out / name] for name, bill in bills.items()}, rounds)
    counts = (len(json.loads((out / name / "findings.json").read_bytes())["findings"]) for name in bills)
    print(f"  findings: {', '.join(map(str, counts))}")


def summary(root: Path, rounds: int) -> None:
    """Of twelve desk months, against the reconciliation of one."""
    bill, data = prepared(_generate, root, "year")
    months = {f"{first:%Y-%m}": root / "months" / f"{first:%Y-%m}" for first in YEAR}
    for month, folder in months.items():
        if not folder.exists():
            measure([*SHADOW, "reconcile", bill, *data, "--month", month, "--out", folder], (1,))
    bill, data = prepared(_generate, root, "desk")
    commands = {
        "one desk month": [*SHADOW, "reconcile", bill, *data, "--out", root / "out" / "desk"],
        "a summary of twelve": [*SHADOW, "summary", *months.values(), "--out", root / "out" / "summary"],
    }
    in_turn(commands, rounds)


def prepared(work, *arguments):
    """In a process of its own, so that its memory is gone before anything is timed."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work, arguments)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "workloads",
        nargs="*",
        default=["startup", "desk", "watch", "workbench", "tenfold", "whole-bill", "year", "diagnosis", "summary"],
    )
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--reruns", type=int, default=50, help="under --watch")
    parser.add_argument("--data", type=Path, default=HERE / "data", help="where the generated files are kept")
    options = parser.parse_args()
    root = options.data
    print(
        f"{platform.platform(terse=True)}, {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"{options.rounds} rounds"
    )

    def reconcile(name: str) -> list[object]:
        bill, data = prepared(_generate, root, name)
        return [*SHADOW, "reconcile", bill, *data, "--out", root / "out" / name]

    for name in options.workloads:
        print(name, flush=True)
        if name == "startup":
            imports = [sys.executable, "-c", "import pandas, great_expectations"]
            in_turn(
                {
                    "import pandas, great_expectations": imports,
                    "shadow --help": [*SHADOW, "--help"],
                    "shadow rules": [*SHADOW, "rules"],
                },
                options.rounds,
            )
            continue
        if special := {"diagnosis": diagnosis, "summary": summary, "workbench": workbench}.get(name):
            special(root, options.rounds)
            continue
        if name == "watch":
            watch(root, options.reruns, options.rounds)
            continue
        bill, data = prepared(_generate, root, name)
        first = (
            {"one desk month": reconcile("desk")}
            if name == "year"
            else {"floor": [sys.executable, HERE / "floor.py", bill, *data]}
        )
        commands = first | {"shadow reconcile": reconcile(name)}
        if name == "whole-bill":
            clean = [*SHADOW, "reconcile", bill.with_name("clean-bill"), *data, "--out", root / "out" / "clean-bill"]
            commands["with no fault"] = clean
        if name == "desk":
            commands["with --since"] = [*reconcile(name)[:-1], root / "out" / "since", "--since", root / "out" / name]
            slipped = _with_a_wrong_sink(root, data[0])
            commands["with a wrong sink"] = [slipped if part == data[0] else part for part in reconcile(name)]
            commands["with a wrong sink"][-1] = root / "out" / "wrong-sink"
            commands["datacompy, comparing alone"] = [
                sys.executable,
                HERE / "with_datacompy.py",
                *prepared(_long_layouts, root, bill, data),
            ]
        in_turn(commands, options.rounds)
        result = json.loads((root / "out" / name / "findings.json").read_bytes())
        print(f"  {sum(result['summary']['lines'].values()):,} lines, {len(result['findings']):,} findings")


if __name__ == "__main__":
    main()
