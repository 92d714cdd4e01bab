"""`junit.xml`: a test for each finding, each gap and each code that ties. It fails exactly when the run does."""

from __future__ import annotations

import re
from collections import Counter
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from shadow.common import amounts
from shadow.common.version import VERSION
from shadow.market.grain import Grain
from shadow.record.run import Run

_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def render(run: Run) -> bytes:
    root = Element("testsuites", name="Shadow")
    suite = SubElement(root, "testsuite", name=_legal(f"{run.settings.customer or 'NYISO bill'}, {run.period}"))
    properties = SubElement(suite, "properties")
    about = {
        "version": VERSION,
        "verdict": run.verdict.sentence,
        "settings": run.settings.model_dump_json(by_alias=True),
    }
    for name, value in (about | {f"sha256 {file.name}": file.sha256 for file in run.inputs}).items():
        SubElement(properties, "property", name=_legal(name), value=_legal(value))
    counts = {"failure": 0, "error": 0, "skipped": 0, "": 0}
    names = Counter[str]()

    def case(group: str, name: str, result: str = "", message: str = "", body: str = "") -> None:
        # GitLab merges equal names, and cuts long ones.
        names[name := _legal(name)[:240]] += 1
        name += f" ({names[name]})" * (names[name] > 1)
        element = SubElement(suite, "testcase", classname=f"shadow.{group}", name=name, time="0")
        counts[result] += 1
        if result:
            # GitLab shows only the text, and other readers only the message.
            SubElement(element, result, message=_legal(message)).text = _legal(f"{message}\n{body}".strip())

    failing = set(run.verdict.failing)
    for finding in run.findings:
        message = f"{amounts.dollars(finding.difference)}: {finding.sentence}"
        message += f" It is {finding.state}." * (finding.added is not None)
        if finding.id in failing:
            case(
                finding.cause,
                finding.id,
                "failure",
                message,
                f"Certainty: {finding.standing}. Next: {finding.next_step}",
            )
        else:
            why = f"{finding.status}: {finding.reason}" if finding.reason else "rounding"
            if finding.fails_check:
                why = "open, and not new" if finding.change and not finding.change.is_news else "within --fail-above"
            case(finding.cause, finding.id, "skipped", f"({why}) {message}")
    for unruled in (unruled for unruled in run.unruled if unruled.is_declared):
        case("no_rule", f"code {unruled.code}", "skipped", unruled.reason)
    for reservation in run.reservations:
        problem, result = reservation.problem, "error" if reservation.fails(run.strict) else "skipped"
        case(reservation.kind, f"{problem.place} {problem.cause}".strip(), result, problem.cause, problem.remedy)
    for problem in (aside.problem for aside in run.asides):
        case("left_out", problem.place, "skipped", problem.cause, problem.remedy)
    if run.totals.compared_lines == 0:
        case("unchecked", "Some lines are compared", "error", "Nothing was compared.")
    for total in run.by_code:
        if not total.mismatched and total.code not in run.codes_with_gaps:
            case("ties", f"{total.code} {total.title}{f', {total.grain.adjective}' * (total.grain > Grain.HOUR)}")
    for element in (root, suite):
        element.attrib |= {
            "tests": str(sum(counts.values())),
            "failures": str(counts["failure"]),
            "errors": str(counts["error"]),
            "time": "0",  # some readers need one, and a real one would make equal runs differ
        }
    suite.set("skipped", str(counts["skipped"]))
    indent(root)
    return tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


def _legal(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)
