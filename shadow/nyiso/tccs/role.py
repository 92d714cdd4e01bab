"""The role of a TCC holder, and the terms that its settlements are written in."""

from shadow.common.units import MW
from shadow.market.header_words import SINK, SOURCE, id_of
from shadow.model.roles import Role
from shadow.model.tables import Id, Label, Place, Quantity, Table, Time
from shadow.rules.language.declare import Applies
from shadow.rules.language.lbmp import Location
from shadow.rules.language.terms import seasonal

_HELD = "((awarded|award|held|quantity|qty|volume|tcc|tccs) ?)*"

CONTRACTS = Table(
    "tccs",
    entity=Id("tcc_id", like=id_of("tcc|contract|tcc contract|award"), example="TCC-1"),
    time=Time.TERM,
    fixed=[
        Place(
            "source",
            opposite="sink",
            aliases=("source ptid",),
            fallbacks=("poi", "poi ptid"),
            like=SOURCE,
            example="61752",
        ),
        Place("sink", aliases=("sink ptid",), fallbacks=("pow", "pow ptid"), like=SINK),
    ],
    values=[
        Quantity("summer_mw", MW, fallbacks=("mw",), like=f"summer|{_HELD}", needs_no_label=True),
        Quantity("winter_mw", MW, fallbacks=("mw",), like=f"winter|{_HELD}", needs_no_label=True),
        Label("contract_type", optional=True),
    ],
    row_noun="contract",
    advice=("Check the contract's MW for this capability period, and any sale of part of it."),
    attach=["The award or contract that gives the MW for this capability period."],
    notes="A contract may have several rows, with dates that do not overlap",
)
TCC = Role("tcc", noun="TCC", tables=[CONTRACTS], order=20)
TCCS = Applies(TCC, "TCCs, on the days that the contract is held")

source = Location(TCC, "source")
sink = Location(TCC, "sink")
tcc_mw = seasonal(CONTRACTS, "tcc_mw", "contract size", "summer_mw", "winter_mw")
