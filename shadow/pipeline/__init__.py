"""Wires the rooms together, for the command line, the workbench and the Python API alike."""

from shadow.pipeline.bills import Checked, Reconciled, check, outline, reconcile, try_codes
from shadow.pipeline.books import Posted, dispute, journal, status, summary, write_journal
from shadow.pipeline.expected import Settled, estimate, explain, settle
from shadow.pipeline.job import BILL, Request, schema_under
from shadow.pipeline.rebills import diff, diff_results

__all__ = [
    "BILL",
    "Checked",
    "Posted",
    "Reconciled",
    "Request",
    "Settled",
    "check",
    "diff",
    "diff_results",
    "dispute",
    "estimate",
    "explain",
    "journal",
    "outline",
    "reconcile",
    "schema_under",
    "settle",
    "status",
    "summary",
    "try_codes",
    "write_journal",
]
