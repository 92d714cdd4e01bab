"""A user's program, written against 0.1.0. It runs in the unpacked archive."""

import shadow

expected = shadow.settle("data", start="2025-11-02", end="2025-11-02", settings="settings/shadow.toml")
lines = shadow.reconcile("bill", "data", settings="settings/shadow.toml", strict=True, fail_above="25.00", out="api")
findings = shadow.reconcile("bill", "data", month=None, settings="settings/shadow.toml", table="findings")
try:
    shadow.settle("no-such-folder", month="2025-11")
except shadow.InputError as refusal:
    problems = [(problem.file, problem.line, problem.cause, problem.remedy) for problem in refusal.problems]
