"""The role of a virtual trader, and the terms that its settlements are written in."""

from shadow.common.units import MW
from shadow.market.header_words import SCHEDULED, ZONE, id_of
from shadow.model.roles import Role
from shadow.model.tables import DA, Absent, Id, Place, Quantity, Table, Time, Trait
from shadow.rules.language.declare import Applies
from shadow.rules.language.lbmp import Location
from shadow.rules.language.terms import term

BIDS = Table(
    "virtuals",
    entity=Id(
        "virtual_id",
        aliases=("virtual bus", "virtual bus id"),
        like=id_of("virtual|virtual bid|bid"),
        example="VIRTUAL-1",
    ),
    time=Time.HOURS,
    absent=Absent.ZERO,
    fixed=[
        Trait(
            "side",
            ("supply", "load"),
            synonyms={"virtual_supply": "supply", "virtual_load": "load"},
            opposites={"supply": "load"},
            like=".*(side|type|kind|direction)",
        ),
        Place("zone", column="location", like=ZONE),
    ],
    values=[Quantity("dam_virtual_mw", MW, "cleared bid", market=DA, like=SCHEDULED)],
    advice="Check your bids against those that NYISO cleared.",
    attach=["The bids and schedules as NYISO confirmed them."],
    notes="Each id has one side and one location",
)
VIRTUAL = Role(
    "virtual",
    noun="virtual",
    tables=[BIDS],
    order=40,
    sign_group="virtual",
    called=lambda traits: f"virtual {traits['side']}",
)
VIRTUALS = Applies(VIRTUAL, "virtual supply and load")
VIRTUAL_SUPPLY = Applies(VIRTUAL, "virtual supply", lambda case: case.side == "supply")
VIRTUAL_LOAD = Applies(VIRTUAL, "virtual load", lambda case: case.side == "load")

zone = Location(VIRTUAL, "zone")
dam_virtual_mw = term(BIDS, "dam_virtual_mw")
