"""`report.html`."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from shadow.diagnose.finding import CAUSES
from shadow.report.formats.templating import render_page
from shadow.report.reconciliation.charts import difference_map
from shadow.report.reconciliation.finding_views import finding_views
from shadow.rules.engine.plan import ROUNDING
from shadow.rules.engine.totals import NET, Total
from shadow.rules.show.cards import is_doubted
from shadow.verdict.outcome import Outcome


def render(outcome: Outcome) -> bytes:
    comparison, summaries = outcome.comparison, outcome.summaries
    engine = comparison.engine
    used = [tieout for tieout in comparison.tieouts if len(tieout.keys) and tieout.compared.any()]
    plans = [plan for family in dict.fromkeys(tieout.family for tieout in used) for plan in engine.plans_in_use(family)]
    doubted = [
        s.family.columns[n].codes.at(s.grain) for s in used for n in s.codes if is_doubted(s.family.columns[n], s.grain)
    ]
    open_settings = engine.book.catalogue.open_settings
    values = {name: about.in_force(outcome.settings, engine.regimes[0].book) for name, about in open_settings.items()}
    totals = summaries.monthly()
    return render_page(
        "report.html.j2",
        o=outcome,
        views=finding_views(outcome),
        cause_names=CAUSES,
        causes=Counter(finding.cause for finding in outcome.findings),
        certainties=Counter(finding.certainty for finding in outcome.findings),
        statuses=Counter(finding.status for finding in outcome.findings),
        changes=Counter(finding.change for finding in outcome.findings),
        cells=difference_map(outcome),
        monthly=list(_rows_of_the_net(outcome, totals)),
        named_totals=[pair for pair in totals if not pair[0].code and pair[0].title != NET],
        by_code=sorted(summaries.by_code, key=lambda total: (total.grain, total.code.zfill(8))),
        days=list(
            zip(
                outcome.calendar.dates,
                summaries.day_billed,
                summaries.day_expected,
                summaries.day_unchecked,
                strict=True,
            )
        ),
        books=list(dict.fromkeys(regime.book for regime in engine.regimes)),
        open_settings=[
            (name, "unset" if values[name] is None else json.dumps(values[name]), about.why)
            for name, about in open_settings.items()
        ],
        decisions=[ROUNDING, *dict.fromkeys(decision for plan in plans for decision in plan.decisions)],
        unconfirmed=sorted(set(map(str, doubted))),
    )


def _rows_of_the_net(outcome: Outcome, totals: list[tuple[Total, Total]]) -> Iterator[tuple[Total, ...]]:
    """Each dollar once and in our sign, and then the net."""
    columns = (family.columns[n] for family in outcome.comparison.families for n in family.net)
    signs = {column.codes.coarsest: column.sign for column in columns}
    for pair in totals:
        if pair[0].code in signs or (not pair[0].code and pair[0].title == NET):
            yield tuple(replace(total, amount=total.amount * signs.get(total.code, 1)) for total in pair)
