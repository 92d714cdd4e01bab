"""What a user might otherwise do: compare billed and expected lines, already in long form, with datacompy."""

import sys

import pandas as pd
from datacompy import PandasCompare

billed, expected = (
    pd.read_csv(path, dtype={"entity": str, "code": str}).fillna({"hour": -1}) for path in sys.argv[1:3]
)
comparison = PandasCompare(billed, expected, join_columns=["date", "hour", "entity", "code"], abs_tol=0.01)
comparison.report()
print(len(comparison.all_mismatch()), "lines differ")
