"""The load role, and the terms that its settlements are written in."""

from shadow.model.roles import Role
from shadow.model.tables import Absent, Id, Place, Quantity, Table, Time
from shadow.model.units import MW
from shadow.nyiso.lbmp import Location
from shadow.rules.language.declare import Applies
from shadow.rules.language.terms import term

SCHEDULES = Table(
    "loads",
    entity=Id("load_id"),
    time=Time.HOURS,
    absent=Absent.ZERO,
    fixed=[Place("zone", column="location")],
    values=[Quantity("dam_load_mw", MW, "day-ahead load")],
    advice="Check your load export against the schedule that NYISO confirmed. If your figure stands, dispute it.",
    attach=["The bids and schedules as NYISO confirmed them."],
    notes="`location` is the load's zone",
)
LOAD = Role("load", noun="load", tables=[SCHEDULES], order=30, sign_group="lse")
LOADS = Applies(LOAD, "loads with a day-ahead schedule")

zone = Location(LOAD, "zone")
dam_load_mw = term(SCHEDULES, "dam_load_mw")
