"""The role of one who buys or sells capacity. Its id may also be a generator's or a load's."""

from shadow.common.units import MW
from shadow.market.header_words import id_of
from shadow.model.roles import Role
from shadow.model.tables import Absent, Id, Label, Quantity, Table, Time

_SIDES = dict.fromkeys(("buy", "b", "bought", "purchase"), -1) | dict.fromkeys(("sell", "s", "sold", "sale"), 1)

DEALS = Table(
    "capacity",
    entity=Id("capacity_id", like=id_of("capacity|icap|ucap|gen|generator|unit|load"), example="ICAP-1"),
    time=Time.MONTHS,
    absent=Absent.ZERO,
    each=(Label("auction", optional=True), Label("locality", optional=True)),
    values=[
        Quantity(
            "side",
            "",
            "side, which is 1 for a sale and -1 for a purchase",
            words=_SIDES,
            between=(-1, 1),
            decimals=0,
            example="buy",
        ),
        Quantity("mw", MW, "capacity", like="(ucap|icap|capacity) ?"),
        Quantity(
            "price_per_kw_month", "$/kW-month", "capacity price", between=(0, 1_000), like=".*price.*", example="5.25"
        ),
    ],
    row_noun="deal",
    advice="Check the MW and the price against the auction's results.",
    attach=["The auction's results, or the certified deal."],
    notes="`side` is buy or sell. An id may have several rows in a month",
)
CAPACITY = Role("capacity", noun="capacity position", tables=[DEALS], order=60)
