"""The floor: import pandas and Great Expectations, `pandas.read_csv` every file, and check nothing."""

import sys
import zipfile
from pathlib import Path

import great_expectations  # noqa: F401
import pandas as pd

for argument in sys.argv[1:]:
    for path in sorted(Path(argument).rglob("*.*")):
        if path.suffix == ".zip":
            with zipfile.ZipFile(path) as archive:
                for name in archive.namelist():
                    pd.read_csv(archive.open(name))
        elif path.name in ("hourly.csv", "daily.csv"):
            # Below the titles, the first header is the widest, so the later blocks fit under it.
            pd.read_csv(path, skiprows=3)
        elif path.suffix == ".csv":
            pd.read_csv(path)
