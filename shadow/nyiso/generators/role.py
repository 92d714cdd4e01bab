"""The role of a generator, and the terms that its settlements are written in. Storage has negative MW too."""

from shadow.common.units import FLAG, MW, MWH
from shadow.market.constants import ANCILLARY
from shadow.market.header_words import BUS, SCHEDULED, id_of
from shadow.model.presence import EveryHourOfItsDays
from shadow.model.roles import Role
from shadow.model.tables import DA, RT, YES_OR_NO, Absent, Id, Place, Quantity, Table, Time, Trait
from shadow.nyiso.generators.bid_table import bid_table, misshapen_bids
from shadow.rules.language.declare import Applies
from shadow.rules.language.lbmp import Location
from shadow.rules.language.terms import term

# Those that are held by the MW, as against movement.
PRODUCTS = {column.name: column.label for column in ANCILLARY.columns if not column.optional}

_ID = Id(
    "generator_id", aliases=("gen id", "generator"), like=id_of("generator|gen|unit|resource|plant"), example="UNIT-1"
)
INTERMITTENT = "intermittent"
_SIGNED = -100_000, 100_000
UNITS = Table(
    "generators",
    entity=_ID,
    fixed=[
        Place("bus", column="location", like=BUS, example="23512"),
        Place("zone", optional=True),
        Trait("generator_kind", ("dispatchable", INTERMITTENT), column="kind", optional=True),
    ],
    values=[Quantity("upper_limit_mw", MW, "upper operating limit", optional=True)],
    advice="Check the unit's upper operating limit for these days.",
    notes="`location` is its bus. Ancillary lines need `zone`, and a base point needs `upper_limit_mw`",
)
SCHEDULES = Table(
    "generator_schedules",
    entity=_ID,
    time=Time.HOURS,
    absent=Absent.ZERO,
    values=[
        Quantity("dam_gen_mw", MW, "day-ahead energy award", between=_SIGNED, market=DA, like=SCHEDULED),
        *(
            Quantity(f"dam_{name}_mw", MW, f"day-ahead {label} award", optional=True, default=0)
            for name, label in PRODUCTS.items()
        ),
    ],
    advice="Check your export against the awards that NYISO posted.",
    attach=["The bids and schedules as NYISO confirmed them."],
    notes="Storage that is charging has a negative `dam_gen_mw`",
)
ACTUALS = Table(
    "generator_actuals",
    entity=_ID,
    time=Time.INTERVALS,
    values=[
        Quantity(
            "actual_mw",
            MW,
            "metered output",
            between=_SIGNED,
            decimals=6,
            may_be_blank=True,
            market=RT,
            like="((actual|metered|meter|output|generation|net) ?)+",
        ),
        Quantity(
            "base_point_mw",
            MW,
            "base point",
            market=RT,
            like="(rtd )?base ?point",
            between=_SIGNED,
            decimals=6,
            optional=True,
        ),
        Quantity(
            "agc_base_point_mw",
            MW,
            "AGC base point",
            like="agc( base ?point)?",
            between=_SIGNED,
            decimals=6,
            optional=True,
        ),
        Quantity(
            "output_limited",
            FLAG,
            "output limit",
            words=YES_OR_NO,
            between=(0, 1),
            decimals=0,
            optional=True,
            default=0,
        ),
        *(
            Quantity(f"rt_{name}_mw", MW, f"real-time {label} award", decimals=6, optional=True)
            for name, label in PRODUCTS.items()
        ),
        Quantity("movement_mw", MW, "regulation movement", decimals=6, optional=True, is_per_interval=True),
        Quantity(
            "performance_factor",
            "",
            "performance factor",
            between=(0, 1),
            example="1",
            optional=True,
            default=1,
            if_outside="Give it as a fraction, such as 0.95.",
        ),
    ],
    advice="Check the unit's meter and NYISO's real-time instructions.",
    attach=["The unit's meter data and real-time instructions for these hours."],
    notes="`movement_mw` needs `interval_end`. `output_limited` is Y or N",
)
_UNSIGNED = "Give the MWh of each direction with no sign, in injected_mwh and withdrawn_mwh."
METERS = Table(
    "generator_meters",
    entity=_ID,
    time=Time.HOURS,
    values=[
        Quantity(
            "injected_mwh",
            MWH,
            "metered injection",
            between=(0, 100_000),
            if_outside=_UNSIGNED,
            may_be_blank=True,
            is_trued_up=True,
            is_often_kilo=True,
            like="inject(ed|ion)s?|deliver(ed)?",
        ),
        Quantity(
            "withdrawn_mwh",
            MWH,
            "metered withdrawal",
            between=(0, 100_000),
            if_outside=_UNSIGNED,
            optional=True,
            default=0,
            like="withdraw(n|als?)|received",
        ),
    ],
    advice="Check the reading against the one that your meter authority sent.",
    attach=["The revenue meter's data for these hours."],
    notes="The revenue meter. With it, `actual_mw` is telemetry, and gives only the shape within the hour",
)
BIDS = bid_table(_ID)
GENERATOR = Role(
    "generator",
    noun="generator",
    tables=[UNITS, SCHEDULES, ACTUALS, METERS, BIDS],
    order=50,
    sign_group="supplier",
    refusals=misshapen_bids,
)
SCHEDULED_GENERATORS = Applies(GENERATOR, "generators and storage with a day-ahead schedule")
IN_REAL_TIME = EveryHourOfItsDays(GENERATOR, (ACTUALS, METERS))
RUNNING_GENERATORS = Applies(
    GENERATOR, "generators and storage, in every hour of each day on which they have a row", when=IN_REAL_TIME
)

bus = Location(GENERATOR, "bus")
upper_limit_mw = term(UNITS, "upper_limit_mw")
dam_gen_mw = term(SCHEDULES, "dam_gen_mw")
actual_mw = term(ACTUALS, "actual_mw")
base_point_mw = term(ACTUALS, "base_point_mw")
agc_base_point_mw = term(ACTUALS, "agc_base_point_mw")
output_limited = term(ACTUALS, "output_limited")
injected_mwh = term(METERS, "injected_mwh")
withdrawn_mwh = term(METERS, "withdrawn_mwh")
movement_mw = term(ACTUALS, "movement_mw")
performance_factor = term(ACTUALS, "performance_factor")
dam_award_mw = {name: term(SCHEDULES, f"dam_{name}_mw") for name in PRODUCTS}
rt_award_mw = {name: term(ACTUALS, f"rt_{name}_mw") for name in PRODUCTS}
