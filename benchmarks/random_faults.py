"""Diagnose many draws of random faults: `python benchmarks/random_faults.py FIRST_SEED COUNT`."""

from __future__ import annotations

import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import draws


def one(seed: int) -> Counter[str]:
    with tempfile.TemporaryDirectory() as folder:
        tally, notes = draws.score(Path(folder), seed)
    if tally["findings"] > tally["faults"]:
        notes.append(f"seed {seed}: {tally['findings']} findings for {tally['faults']} faults")
    print(*(f"{note}\n" for note in notes), sep="", end="", flush=True)
    return tally


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:] or (1000, 200))
    with ProcessPoolExecutor() as pool:
        total = sum(pool.map(one, range(first, first + count)), Counter())
    print(
        f"{total['faults']} faults: {total['findings'] / total['faults']:.2f} findings each, {total['named']} named, "
        f"{total['firmly']} of them firmly; {total['wrong']} of {total['strong']} strong findings wrong"
    )
    sys.exit(not draws.meets_the_targets(total))
