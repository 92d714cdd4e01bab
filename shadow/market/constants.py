"""NYISO's rule books, zones, published prices and monthly totals."""

from __future__ import annotations

import re
from datetime import date

from shadow.common.units import DOLLARS, MWH
from shadow.market.price_sets import PriceColumn, PriceFormat, PriceSet

RTD, SCD, BME_PROPOSAL = "rtd", "scd", "bme-proposal"
RULE_BOOKS = (RTD, SCD, BME_PROPOSAL)
RTD_BEGINS = date(2005, 2, 1)


def book_of(day: date) -> str:
    """The proposal never came into force, so it is only ever chosen by hand."""
    return RTD if day >= RTD_BEGINS else SCD


REFERENCE_BUS = "24008"
# The zones and main proxy buses, for price exports that carry names alone.
ZONES = {
    "WEST": 61752, "GENESE": 61753, "CENTRL": 61754, "NORTH": 61755, "MHK VL": 61756, "CAPITL": 61757,
    "HUD VL": 61758, "MILLWD": 61759, "DUNWOD": 61760, "N.Y.C.": 61761, "LONGIL": 61762,
    "H Q": 61844, "NPX": 61845, "O H": 61846, "PJM": 61847,
    "NYISO_LBMP_REFERENCE": 24008, "reference bus": 24008, "reference": 24008,
}  # fmt: skip
_INTERNAL_ZONES = range(61752, 61763)
ZONE_LETTERS = dict(zip("ABCDEFGHIJK", _INTERNAL_ZONES, strict=True))
_PROXY_BUSES = {61844, 61845, 61846, 61847, 23651, 24062, 24063, 24065}
_PROXY_NAME = re.compile(r"(PJM|NPX|HQ|O\.H\.|N\.E\.)_(GEN|LOAD)")


def is_zone(ptid: str) -> bool:
    """Within New York."""
    return ptid.isdigit() and int(ptid) in _INTERNAL_ZONES


def is_proxy_bus(ptid: str, name: str) -> bool:
    return (ptid.isdigit() and int(ptid) in _PROXY_BUSES) or _PROXY_NAME.match(name) is not None


# NYISO publishes LBMP = energy + loss - congestion, and leaves the energy out.
LBMP = PriceFormat(
    "prices",
    (
        PriceColumn("lbmp", "LBMP", ("LBMP ($/MWHr)",)),
        PriceColumn("losses", "losses", ("Marginal Cost Losses ($/MWHr)",)),
        PriceColumn(
            "congestion", "congestion", ("Marginal Cost Congestion ($/MWHr)", "Marginal Cost Congestion ($/MWH")
        ),
    ),
    {"energy": {"lbmp": 1, "losses": -1, "congestion": 1}, "loss": {"losses": 1}, "congestion": {"congestion": 1}},
    market_wide=("energy",),
    zero_at_reference=("loss", "congestion"),
)
_ADD_THE_BUS = (
    "Check the PTID, and add the file that has it. A generator bus, or a proxy bus such as 24065, is only in "
    "the generator files: `shadow fetch-prices --generators` downloads them."
)
DAY_AHEAD = PriceSet("damlbmp", "day-ahead", LBMP, prefix="dam", label="day-ahead", remedy=_ADD_THE_BUS)
REAL_TIME = PriceSet("realtime", "RTD", LBMP, by_interval=True, prefix="rt", label="real-time", remedy=_ADD_THE_BUS)
BME = PriceSet("hamlbmp", "BME", LBMP, prefix="bme", label="BME", remedy=_ADD_THE_BUS)
HOURLY_REAL_TIME = PriceSet("rtlbmp", "hourly real-time", LBMP)  # only a cross-check of the RTD prices
RTC = PriceSet("rtc", "RTC", LBMP)  # advisory

_PRODUCTS = (
    PriceColumn("spin_10", "10-minute spinning reserve", ("10 Min Spinning Reserve ($/MWHr)", "10 Min Spin Reserves")),
    PriceColumn(
        "non_sync_10",
        "10-minute non-synchronous reserve",
        ("10 Min Non-Synchronous Reserve ($/MWHr)", "10 Min Non-Spin Reserves"),
    ),
    PriceColumn("reserve_30", "30-minute reserve", ("30 Min Operating Reserve ($/MWHr)", "30 Min Reserves")),
    PriceColumn("regulation", "regulation capacity", ("NYCA Regulation Capacity ($/MWHr)", "Regulation Capacity")),
    PriceColumn("movement", "regulation movement", ("NYCA Regulation Movement ($/MW)",), optional=True),
)
ANCILLARY = PriceFormat("ancillary_prices", _PRODUCTS, {column.name: {column.name: 1} for column in _PRODUCTS})
_BY_ZONE = "Ancillary prices go by zone. Check the generator's zone, and add the file that has it."
DAY_AHEAD_ANCILLARY = PriceSet(
    "damasp", "day-ahead ancillary", ANCILLARY, prefix="dam", label="day-ahead", remedy=_BY_ZONE
)
REAL_TIME_ANCILLARY = PriceSet(
    "rtasp", "real-time ancillary", ANCILLARY, by_interval=True, prefix="rt", label="real-time", remedy=_BY_ZONE
)

PRICE_SETS = {
    prices.dataset: prices
    for prices in (DAY_AHEAD, REAL_TIME, BME, HOURLY_REAL_TIME, RTC, DAY_AHEAD_ANCILLARY, REAL_TIME_ANCILLARY)
}
PRICE_FORMATS = {prices.format.name: prices.format for prices in PRICE_SETS.values()}
# As `[files]` and the headers of NYISO's custom reports shorten them.
PRICE_SET_SYNONYMS = {
    "dam": DAY_AHEAD,
    "rtd": REAL_TIME,
    "rtc": RTC,
    "bme": BME,
    "ham": BME,
    "twi": HOURLY_REAL_TIME,
}

DOWNLOADS = "https://mis.nyiso.com/public/csv"


def archives(month: date, generators: bool) -> dict[str, bool]:
    """A month's price archives, by their paths under `DOWNLOADS`, and whether the server must have each."""
    kinds = ["zone", "gen"] if generators else ["zone"]
    datasets = {DAY_AHEAD.dataset: True, REAL_TIME.dataset: True, HOURLY_REAL_TIME.dataset: False}
    paths = {f"{name}/{month:%Y%m01}{name}_{kind}_csv.zip": must for name, must in datasets.items() for kind in kinds}
    ancillary = (prices.dataset for prices in (DAY_AHEAD_ANCILLARY, REAL_TIME_ANCILLARY))
    return paths | {f"{dataset}/{month:%Y%m01}{dataset}_csv.zip": False for dataset in ancillary}


# Both MSRs list internal TUC as an input and leave it out of the sum. It is in here, or a month would not tie.
NAMED_TOTALS = [
    ("DAM MWh", MWH, ("758", "700")),
    ("DAM energy", DOLLARS, ("759", "701", "702", "703")),
    ("DAM losses", DOLLARS, ("760", "751")),
    ("DAM congestion", DOLLARS, ("761", "752")),
    ("Real-time losses", DOLLARS, ("765", "755")),
    ("Real-time congestion", DOLLARS, ("766", "756")),
]
