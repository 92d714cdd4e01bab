from shadow.nyiso.eligibility import owners_with
from shadow.rules.language.declare import Case, Line, rule
from shadow.rules.language.expr import Steps, rounded, summed
from shadow.rules.language.terms import net_recovery


@rule(
    "Regulated transmission projects",
    applies=owners_with(net_recovery),
    tariff="OATT Attachment Y, Sections 31.1.1.2 and 32.2.1",
    manual="Section 8",
    report="Transmission Owners - Regulated Transmission Project",
    confirmed=[4006],
)
def regulated_projects(r: Steps, case: Case) -> list[Line]:
    """The day's net recoveries of all the owner's projects."""
    r.recovery = summed(net_recovery)
    return [Line(None, 4006, "", rounded(r.recovery, 2))]
