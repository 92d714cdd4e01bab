"""Runs Great Expectations in its own process, because it takes seconds to import.

It reads pickled (suite, frame) from its parent, and answers each with the expectations that failed.
"""

from __future__ import annotations

import copy
import gc
import os
import pickle
import sys
from typing import Any

_MANY_ROWS = 20_000
_RANGE = "expect_column_values_to_be_between"
_ENDS = ("expect_column_min_to_be_between", "expect_column_max_to_be_between")


class Validator:
    def __init__(self) -> None:
        os.environ["GX_ANALYTICS_ENABLED"] = "false"
        import great_expectations as gx
        from great_expectations.data_context.types.base import ProgressBarsConfig
        from great_expectations.execution_engine import pandas_execution_engine

        # Hashing a whole table, for a fingerprint that nothing reads, takes longer than checking it.
        pandas_execution_engine.HASH_THRESHOLD = 0
        self._gx = gx
        context = gx.get_context(mode="ephemeral")
        context.variables.progress_bars = ProgressBarsConfig(globally=False)
        asset = context.data_sources.add_pandas("shadow").add_dataframe_asset("table")
        self._batches = asset.add_batch_definition_whole_dataframe("whole")

    def failures(self, suite: dict[str, Any], frame: Any) -> list[dict[str, Any]]:
        batch, expectations = self._batches.get_batch({"dataframe": frame}), suite["expectations"]
        if len(frame) > _MANY_ROWS:
            # A range check calls Python for every value. It holds if it holds for the least and the greatest, so those
            # are checked first, and the rows are gone through only to find the lines that fail.
            ranges = [e for e in expectations if e["type"] == _RANGE]
            ends = [{"type": kind, "kwargs": e["kwargs"]} for e in ranges for kind in _ENDS]
            results = self._validate(batch, suite["name"], ends) if ends else []
            doubted = {result.expectation_config.kwargs["column"] for result in results if not result.success}
            expectations = [e for e in expectations if e not in ranges or e["kwargs"]["column"] in doubted]
        failed = []
        for result in self._validate(batch, suite["name"], expectations) if expectations else []:
            if not result.success:
                # Great Expectations reports a crash as a failed check.
                if "unexpected_count" not in result.result:
                    raise RuntimeError(f"an expectation of the {suite['name']} suite crashed: {result.exception_info}")
                rows = [int(row) for row in result.result["partial_unexpected_index_list"]]
                failed.append(
                    {**result.expectation_config.meta, "count": result.result["unexpected_count"], "rows": rows}
                )
        return failed

    def _validate(self, batch: Any, name: str, expectations: list[Any]) -> list[Any]:
        outcome = batch.validate(
            self._gx.ExpectationSuite(name=name, expectations=copy.deepcopy(expectations)),
            result_format={"result_format": "SUMMARY", "partial_unexpected_count": 5},
        )
        # It drops an expectation that it does not know, with only a log line.
        if len(outcome.results) != len(expectations):
            raise RuntimeError(f"an expectation of the {name} suite did not load")
        return outcome.results


def main() -> None:
    gc.disable()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that a stray print cannot corrupt the answers
    validator = Validator()
    gc.freeze()
    while True:
        try:
            job = pickle.load(sys.stdin.buffer)
        except (EOFError, pickle.UnpicklingError):
            os._exit(0)
        answer: Any
        try:
            answer = validator.failures(*job)
        except Exception as error:
            answer = f"{type(error).__name__}: {error}"
        pickle.dump(answer, answers)
        answers.flush()
        del job
        gc.collect()


if __name__ == "__main__":
    main()
