"""The role of a transmission owner, who has a position by having a rate or a project."""

from shadow.common.units import DOLLARS
from shadow.model.presence import WithRate
from shadow.model.roles import Role
from shadow.model.tables import Id, Label, Quantity, Table, Time
from shadow.rules.language.declare import Applies
from shadow.rules.language.expr import Expr
from shadow.rules.language.terms import term

PROJECTS = Table(
    "projects",
    entity=Id("owner", example="OWNER-1"),
    time=Time.DAYS,
    each=(Id("project_id", example="PROJECT-1"), Label("project_type", may_be_blank=True)),
    values=[Quantity("net_recovery", DOLLARS, "project's net recovery")],
    row_noun="project",
    notes="Regulated transmission projects",
)
OWNER = Role("owner", noun="owner", tables=[PROJECTS], order=90)
OWNERS_OF_PROJECTS = Applies(OWNER, "transmission owners that have a net_recovery")

net_recovery = term(PROJECTS, "net_recovery")


def owners_with(rate: Expr) -> Applies:
    return Applies(
        OWNER, f"transmission owners that have a {rate.detail.name}", when=WithRate(OWNER, rate.detail.source)
    )
