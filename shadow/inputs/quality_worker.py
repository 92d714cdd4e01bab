"""Runs Great Expectations in its own process, because it takes seconds to import.

It reads pickled (suite, frame, parameters) from its parent, and answers each with the expectations that failed.
"""

from __future__ import annotations

import gc
import os
import pickle
import sys
from typing import Any


class Validator:
    def __init__(self) -> None:
        os.environ["GX_ANALYTICS_ENABLED"] = "false"
        import great_expectations as gx
        from great_expectations.data_context.types.base import ProgressBarsConfig

        self._gx = gx
        context = gx.get_context(mode="ephemeral")
        context.variables.progress_bars = ProgressBarsConfig(globally=False)
        asset = context.data_sources.add_pandas("shadow").add_dataframe_asset("table")
        self._batches = asset.add_batch_definition_whole_dataframe("whole")

    def failures(self, suite: dict[str, Any], frame: Any, parameters: dict[str, Any]) -> list[dict[str, Any]]:
        loaded = self._gx.ExpectationSuite(name=suite["name"], expectations=suite["expectations"])
        outcome = self._batches.get_batch({"dataframe": frame}).validate(
            loaded,
            result_format={"result_format": "SUMMARY", "partial_unexpected_count": 5},
            expectation_parameters=parameters,
        )
        # Great Expectations drops an expectation that it does not know, and reports a crash as a failed check.
        if len(outcome.results) != len(suite["expectations"]):
            raise RuntimeError(f"an expectation of the {suite['name']} suite did not load")
        failed = []
        for result in outcome.results:
            if not result.success:
                if "unexpected_count" not in result.result:
                    raise RuntimeError(f"an expectation of the {suite['name']} suite crashed: {result.exception_info}")
                rows = [int(row) for row in result.result["partial_unexpected_index_list"]]
                failed.append({**result.expectation_config.meta, "count": result.result["unexpected_count"], "rows": rows})
        return failed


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
