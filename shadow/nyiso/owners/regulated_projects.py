from shadow.model.products import Product
from shadow.nyiso.owners.role import OWNERS_OF_PROJECTS, net_recovery
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Line, rule
from shadow.rules.language.expr import Steps, rounded, summed


@rule(
    "Regulated transmission projects",
    product=Product.TRANSMISSION,
    applies=OWNERS_OF_PROJECTS,
    tariff="OATT Attachment Y, Sections 31.1.1.2 and 32.2.1",
    manual="Section 8",
    report="Transmission Owners - Regulated Transmission Project",
    confirmed=[4006],
)
def regulated_projects(r: Steps, case: Case) -> list[Line]:
    """The day's net recoveries of all the owner's projects."""
    r.recovery = summed(net_recovery)
    return [Line(None, 4006, "", rounded(r.recovery, 2))]
