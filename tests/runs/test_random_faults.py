"""A quick sample of `benchmarks/random_faults.py`."""

from collections import Counter

import draws


def test_random_faults_meet_the_targets(tmp_path):
    total, notes = Counter(), []
    for seed in range(6):
        tally, some = draws.score(tmp_path / str(seed), seed)
        total, notes = total + tally, notes + some
    assert draws.meets_the_targets(total), (total, notes)
