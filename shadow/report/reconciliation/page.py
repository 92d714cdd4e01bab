"""`report.html`."""

from __future__ import annotations

from collections import Counter

from shadow.diagnose.finding import CAUSES
from shadow.market.calendar import hours_in_day
from shadow.record.run import Run
from shadow.report.formats.templating import render_page
from shadow.report.reconciliation.difference_map import difference_map
from shadow.report.reconciliation.finding_views import findings_on_page


def render(run: Run) -> bytes:
    assert run.exhibits is not None
    return render_page(
        "report.html.j2",
        o=run,
        totals=run.totals,
        exhibits=run.exhibits,
        views=findings_on_page(run, run.exhibits.traced),
        cause_names=CAUSES,
        causes=Counter(finding.cause for finding in run.findings),
        certainties=Counter(finding.certainty for finding in run.findings),
        statuses=Counter(finding.status for finding in run.findings),
        changes=Counter(finding.change for finding in run.findings),
        cells=difference_map(run),
        day_lengths=[hours_in_day(day.toordinal()) for day in run.dates],
        by_code=sorted(run.by_code, key=lambda total: (total.grain, total.code.zfill(8))),
    )
