"""The load role, and the terms that its settlements are written in."""

from shadow.common.units import MW, MWH
from shadow.market.header_words import METERED, SCHEDULED, ZONE, id_of
from shadow.model.presence import EveryHourOfItsDays
from shadow.model.roles import Role
from shadow.model.tables import DA, RT, Absent, Id, Place, Quantity, Table, Time
from shadow.nyiso.loads.served import wrongly_served
from shadow.rules.language.declare import Applies
from shadow.rules.language.lbmp import Location
from shadow.rules.language.terms import term

LOAD_ID = Id("load_id", like=id_of("load|load bus|meter|account|site|customer"), example="LOAD-1")
SCHEDULES = Table(
    "loads",
    entity=LOAD_ID,
    time=Time.HOURS,
    absent=Absent.ZERO,
    fixed=[Place("zone", column="location", like=ZONE)],
    values=[
        Quantity(
            "dam_load_mw", MW, "day-ahead load", market=DA, like=f"(load ?)?{SCHEDULED}(load)?", is_often_kilo=True
        )
    ],
    advice="Check your load export against the schedule that NYISO confirmed.",
    attach=["The bids and schedules as NYISO confirmed them."],
    notes="`location` is the load's zone",
)
_CHECK_THE_METER = (
    "Check the reading against the one that your meter authority sent. A first invoice may use NYISO's estimate of "
    "load, which a later version corrects."
)
_ATTACH = ["The meter data for these hours, as it was sent to NYISO."]
_CHECK_BILATERALS = "Check the bilaterals that serve this load."
_LOCATION = Place("zone", column="location", optional=True, like=ZONE)
METERS = Table(
    "meters",
    entity=LOAD_ID,
    time=Time.HOURS,
    fixed=[_LOCATION],
    values=[
        Quantity(
            "metered_mwh",
            MWH,
            "metered load",
            is_trued_up=True,
            between=(-100_000, 100_000),
            may_be_blank=True,
            market=RT,
            like=METERED,
            is_often_kilo=True,
        ),
        Quantity(
            "bilateral_mwh",
            MWH,
            "bilateral supply",
            between=(0, 100_000),
            optional=True,
            default=0,
            advice=_CHECK_BILATERALS,
        ),
    ],
    advice=_CHECK_THE_METER,
    attach=_ATTACH,
    notes="A load with no row in `loads` needs its `location` here",
)
INTERVAL_METERS = Table(
    "interval_meters",
    entity=LOAD_ID,
    time=Time.INTERVALS,
    fixed=[_LOCATION],
    values=[
        Quantity(
            "metered_mw",
            MW,
            "metered load",
            between=(-100_000, 100_000),
            decimals=6,
            may_be_blank=True,
            market=RT,
            like=METERED,
            is_often_kilo=True,
        ),
        Quantity(
            "bilateral_mw",
            MW,
            "bilateral supply",
            aliases=("bilateral_mwh",),
            decimals=6,
            optional=True,
            default=0,
            advice=_CHECK_BILATERALS,
        ),
    ],
    advice=_CHECK_THE_METER,
    attach=_ATTACH,
    notes="In place of `meters`, for a load that has any row here. A `bilateral_mwh` column is the whole hour's MWh",
)
LOAD: Role = Role(
    "load",
    noun="load",
    tables=[SCHEDULES, METERS, INTERVAL_METERS],
    order=30,
    sign_group="lse",
    refusals=lambda facts: wrongly_served(facts, LOAD),
)
LOADS = Applies(LOAD, "loads with a day-ahead schedule")
ANY_METERS = METERS, INTERVAL_METERS
METERED_LOADS = Applies(
    LOAD, "loads, in every hour of each day on which they have a row", when=EveryHourOfItsDays(LOAD, ANY_METERS)
)

zone = Location(LOAD, "zone")
dam_load_mw = term(SCHEDULES, "dam_load_mw")
metered_mwh = term(METERS, "metered_mwh")
bilateral_mwh = term(METERS, "bilateral_mwh")
metered_mw = term(INTERVAL_METERS, "metered_mw")
bilateral_mw = term(INTERVAL_METERS, "bilateral_mw")
