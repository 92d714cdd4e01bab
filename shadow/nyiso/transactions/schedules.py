"""The tables of a transaction customer."""

from shadow.common.units import MW, PRICE
from shadow.market.constants import REFERENCE_BUS
from shadow.market.header_words import SCHEDULED, SINK, SOURCE, id_of
from shadow.model.tables import DA, RT, Absent, Id, Link, Place, Quantity, Reference, Refines, Table, Time, Trait, Word

LBMP, TUC = "lbmp", "tuc"
IMPORT, EXPORT, WHEEL, INTERNAL = "import", "export", "wheel", "internal"

TRANSACTION_ID = Id(
    "transaction_id",
    aliases=("transaction", "trans id"),
    like=id_of("transaction|trans|txn|deal|trade|tag"),
    example="700101",
)

RIGHTS = Table(
    "gtrs",
    entity=Id("gtr_id", like=id_of("gtr|right"), example="GTR-1"),
    fixed=[
        Place(
            "right_source",
            opposite="right_sink",
            column="source",
            aliases=("source ptid",),
            fallbacks=("poi",),
            like=SOURCE,
            example="61752",
        ),
        Place("right_sink", column="sink", aliases=("sink ptid",), fallbacks=("pow",), like=SINK),
    ],
    values=[
        Quantity("summer_mw", MW, fallbacks=("mw",), like="summer"),
        Quantity("winter_mw", MW, fallbacks=("mw",), like="winter"),
    ],
    advice="Check the right's MW for this capability period.",
    attach=["The award or contract that gives the MW for this capability period."],
    notes="Grandfathered rights. Summer is 1 May to 31 October",
)
TRANSACTIONS = Table(
    "transactions",
    entity=TRANSACTION_ID,
    fixed=[
        Trait("type", ("LBMP", "TUC"), aliases=("transaction type",), like=".*(type|kind|service|product|settlement)"),
        Trait(
            "category",
            ("Import", "Export", "Wheel", "Internal"),
            aliases=("transaction category",),
            like=".*(category|direction|side|type|kind|buy sell|import export)",
            synonyms={"wheel_through": WHEEL, "wheelthrough": WHEEL, "internal_bilateral": INTERNAL},
            opposites={IMPORT: EXPORT},
            describe=", ".join,
        ),
        Place(
            "source",
            opposite="sink",
            aliases=("source ptid",),
            like=SOURCE,
            example="61847",
            may_be_blank=True,
            blank_is=REFERENCE_BUS,
        ),
        Place(
            "sink", aliases=("sink ptid",), like=SINK, example=REFERENCE_BUS, may_be_blank=True, blank_is=REFERENCE_BUS
        ),
        Trait(
            "hub",
            ("source", "sink", "both"),
            optional=True,
            synonyms={"src": "source", "n": "", "no": "", "none": ""},
            opposites={"source": "sink"},
        ),
        Reference("gtr_id", table=RIGHTS, noun="right", optional=True),
        Link("serves", optional=True),
    ],
    notes=(
        f"An LBMP import or export has the reference bus ({REFERENCE_BUS}), or a blank, at its other end. "
        "`serves` is the id of a load, whose bilateral MW is then this transaction's `rt_profile_mw`"
    ),
)
_REAL_TIME = Quantity(
    "rt_sched_mw",
    MW,
    "real-time schedule",
    advice=("Check the e-tag and the operator's log for a curtailment or a late change."),
    attach=["The e-tags for these hours, with every revision and curtailment.", "The operator logs for these hours."],
    needs_no_label=True,
    market=RT,
    like=SCHEDULED,
    follows="dam_sched_mw",
)
SCHEDULES = Table(
    "schedules",
    entity=TRANSACTION_ID,
    time=Time.HOURS,
    absent=Absent.ZERO,
    called="hourly schedule",
    values=[
        Quantity("dam_sched_mw", MW, "day-ahead schedule", market=DA, like=SCHEDULED),
        _REAL_TIME,
        Quantity("dam_profile_mw", MW, "day-ahead profile", optional=True, market=DA, like="(energy )?profile"),
        Quantity(
            "rt_profile_mw",
            MW,
            "real-time profile",
            optional=True,
            market=RT,
            like="(energy )?profile",
            follows="dam_profile_mw",
        ),
        Quantity("bme_sched_mw", MW, "BME schedule", optional=True),
        Quantity("bme_bid_price", PRICE, "BME bid", optional=True),
        Word(
            "constrained",
            ("Y", "N"),
            optional=True,
            synonyms={"yes": "y", "true": "y", "1": "y", "no": "n", "false": "n", "0": "n"},
        ),
        Word("curtailed_by", ("participant", "iso", "external", "failed"), optional=True, synonyms={"nyiso": "iso"}),
    ],
    yours="schedule has",
    advice="Check your schedule export against the bid that NYISO confirmed.",
    attach=["The bids and schedules as NYISO confirmed them."],
    notes=(
        "TUC imports and internal bilaterals need the profiles; for a bilateral they are its bid MW. "
        "The last four are for the older rule books, where a blank word means neither"
    ),
)
INTERVAL_SCHEDULES = Table(
    "rt_schedules",
    entity=TRANSACTION_ID,
    time=Time.INTERVALS,
    values=[_REAL_TIME],
    refines=Refines(SCHEDULES, called="interval schedules", values="real-time MW"),
    called="interval schedule",
    yours="schedule has",
    notes="Spans of any length, which replace the hour's MW while they last",
)
