"""The units of bill lines and determinants."""

DOLLARS = "$"
MWH = "MWh"
MW = "MW"
PRICE = "$/MWh"
SECONDS = "s"
FLAG = "yes/no"
