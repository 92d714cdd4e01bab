"""The settings of `shadow.toml`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, field_validator, model_validator

from shadow.market.grain import Codes
from shadow.model.entries import Entry, Text, Texts, as_list
from shadow.model.layout import Layout
from shadow.model.products import Product

Book = Literal["rtd", "scd", "bme-proposal"]
Category = Literal["import", "export", "wheel", "internal"]


Size = Annotated[Decimal, Field(ge=0, le=10**12)]


class Tolerance(Entry):
    dollars: Size = Decimal("0.01")
    mwh: Size = Decimal("0.001")


class OtherCode(Entry):
    """A billed code that Shadow has no rule for."""

    name: Text
    unit: Text = "$"
    adds_to_total: StrictBool | None = None
    product: Product | None = None

    @property
    def is_dollars(self) -> bool:
        return self.unit.lower() in ("$", "dollars", "dollar", "usd")

    @property
    def is_answered(self) -> bool:
        """Dollars may be a charge of their own or a subtotal, and only the user knows which."""
        return not self.is_dollars or self.adds_to_total is not None

    @model_validator(mode="after")
    def _only_dollars_add_up(self) -> Self:
        if self.adds_to_total and not self.is_dollars:
            raise ValueError('only a code with unit = "$" can add to the total')
        return self


class OutOfScope(Entry):
    reason: Text
    entity: Text | None = None
    code: Text | None = None

    @model_validator(mode="after")
    def _names_something(self) -> Self:
        if self.entity is None and self.code is None:
            raise ValueError("it needs an entity or a code")
        return self


class StatedEdit(Entry):
    """A cause, as findings.json gives it."""

    operator: Literal["set", "add", "scale", "shift", "swap"]
    columns: Texts
    amount: Annotated[Decimal, Field(ge=-(10**9), le=10**9)] | Text | None = Field(None, union_mode="left_to_right")
    other: Text | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.operator != "swap" and self.amount is None:
            raise ValueError("it needs an amount")
        if self.operator in ("add", "scale", "shift") and isinstance(self.amount, str):
            raise ValueError("its amount must be a number, of a billion or less")
        if self.operator == "shift" and isinstance(self.amount, Decimal) and (self.amount % 1 or abs(self.amount) > 48):
            raise ValueError("a shift is in whole hours, up to 48")
        return self

    def is_same(self, edit: Mapping[str, Any]) -> bool:
        """`edit` is a finding's."""
        amount = edit.get("amount")
        if isinstance(amount, int | float):
            amount = Decimal(str(amount))
        ours = self.operator, set(self.columns), self.amount, self.other
        return ours == (edit["operator"], set(edit["columns"]), amount, edit.get("other"))


class Accepted(Entry):
    reason: Text
    max_dollars: Size | None = None
    edit: StatedEdit | None = None
    dollars: Annotated[Decimal, Field(ge=-(10**12), le=10**12)] | None = None
    entity: Texts | None = None
    codes: Texts | None = None
    first: date | None = Field(default=None, alias="from")
    last: date | None = Field(default=None, alias="to")
    hours: tuple[Annotated[int, Field(ge=0, le=24)], ...] | None = None
    by: Text | None = None
    ticket: Text | None = None
    status: Literal["accepted", "disputed"] = "accepted"

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.first and self.last and self.last < self.first:
            raise ValueError("'to' is before 'from'")
        if self.edit is None and self.max_dollars is None:
            raise ValueError("it lacks max_dollars, or an edit in its place")
        if self.edit and (self.codes or self.hours is not None or self.dollars is not None):
            raise ValueError("an edit covers whichever lines it explains, so it takes no codes, hours or dollars")
        return self


Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,59}$")]
Names = Annotated[tuple[Name, ...], BeforeValidator(as_list)]


class Charge(Entry):
    """A bill code whose formula the user gives."""

    name: Annotated[Text, Field(max_length=100)]
    applies: Texts
    formula: Text
    steps: Annotated[dict[Name, Text], Field(max_length=100)] = {}
    hourly: Text | None = None
    daily: Text | None = None
    monthly: Text | None = None
    unit: Literal["$", "MWh", "MW", "$/MWh"] = "$"
    product: Product | None = None
    needs: Names = ()
    rates: Names = ()
    market_hourly: Names = ()
    market_daily: Names = ()
    summary: Text | None = None
    leaves_out: Text | None = None
    reference: Text | None = None
    replaces: StrictBool = False

    @property
    def codes(self) -> Codes:
        return Codes(self.hourly, self.daily, self.monthly)

    @model_validator(mode="after")
    def _has_a_code(self) -> Self:
        if not any(self.codes):
            raise ValueError("it needs an hourly or a daily code, or a monthly one")
        if all(self.codes):
            raise ValueError(
                "it takes two codes at most: put the third under [other_codes], with adds_to_total = false"
            )
        return self

    def __hash__(self) -> int:
        return hash((self.name, self.formula))


class OwnTable(Entry):
    """The user's own table, or their own columns in one of ours."""

    name: Name
    columns: Annotated[dict[Name, str], Field(min_length=1, max_length=30)]  # each with its unit
    position: Name | None = None
    by: Literal["interval", "hour", "day", "month", "term", "position"] | None = None
    each: Name | None = None
    absent: Literal["missing", "zero"] | None = None

    def __hash__(self) -> int:
        return hash(self.name)


class BadDeclaration(ValueError):
    """`path` leads to the key at fault: its section, the entry's number, and so on."""

    def __init__(self, path: tuple[str | int, ...], cause: str, remedy: str) -> None:
        super().__init__(cause)
        self.path = path
        self.cause = cause
        self.remedy = remedy


class Accounts(Entry):
    """The ledger's accounts, for `shadow journal`."""

    counterparty: Text
    default: Text | None = None
    codes: dict[str, Text] = {}
    items: dict[str, Text] = {}  # by a pattern for an invoice item's description


def is_named_by(pattern: str, id: str) -> bool:
    """`*` stands for any characters, and `?` for any one."""
    return fnmatchcase(id, pattern.replace("[", "[[]"))


class Company(Entry):
    """One of a desk's legal entities, which has a bill of its own."""

    ids: Texts
    accounts: Accounts | None = None

    def has(self, id: str) -> bool:
        return any(is_named_by(pattern, id) for pattern in self.ids)


_NO_READER_LOOKS_AT = {
    "participant",
    "accepted",
    "tolerance",
    "out_of_scope",
    "accounts",
    "challenge_months",
    "data_lag_days",
    "names",
    "groups",
}


class Settings(Entry):
    participant: Text | None = None
    company: Text | None = None  # the one that a run is for
    companies: Annotated[dict[Text, Company], Field(max_length=50)] = {}
    evidence_columns: Annotated[tuple[Text, ...], BeforeValidator(as_list), Field(max_length=20)] = ()
    rules: Book | None = None
    charges_positive: tuple[Text, ...] = ()  # the roles' sign groups
    rounding: Literal["hour", "interval"] = "hour"
    cents: Literal["round", "truncate"] = "round"
    interval_mwh_decimals: Annotated[int, Field(ge=0, le=12, strict=True)] | None = None
    balancing_tuc_credit: tuple[Category, ...] | None = None
    hub_rt: Literal["increment", "whole"] = "increment"
    date_order: Literal["mdy", "dmy"] | None = None
    decimal_mark: Literal[".", ","] | None = None
    absent_from_rebill: Literal["stands", "withdrawn"] | None = None
    long_day_hours: Literal["sequence", "clock"] | None = None
    rt_defaults_to_dam: StrictBool = False
    challenge_months: Annotated[int, Field(ge=1, le=120, strict=True)] | None = None
    data_lag_days: Annotated[int, Field(ge=0, le=31, strict=True)] = 0
    accounts: Accounts | None = None
    tolerance: Tolerance = Field(default_factory=Tolerance)
    codes: dict[str, Texts] = Field(default_factory=dict)
    columns: dict[str, Text] = Field(default_factory=dict)
    locations: dict[str, Text] = Field(default_factory=dict)
    files: dict[str, Text] = Field(default_factory=dict)
    layouts: Annotated[tuple[Layout, ...], Field(max_length=200)] = ()
    ids: dict[str, Text] = Field(default_factory=dict)
    other_codes: dict[str, OtherCode] = Field(default_factory=dict)
    out_of_scope: tuple[OutOfScope, ...] = ()
    accepted: tuple[Accepted, ...] = ()
    billed_to: dict[str, Texts] = Field(default_factory=dict)
    names: dict[str, Text] = {}  # by id
    groups: Annotated[dict[Text, dict[Text, Texts]], Field(max_length=10)] = {}  # by kind, such as zone: each one's ids
    charges: Annotated[tuple[Charge, ...], Field(max_length=200)] = ()
    tables: Annotated[tuple[OwnTable, ...], Field(max_length=50)] = ()

    @field_validator("billed_to")
    @classmethod
    def _each_has_one_payer(cls, billed_to: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
        payers = {company: company for company in billed_to}
        for company, members in billed_to.items():
            for member in members:
                if payers.setdefault(member, company) != company:
                    raise ValueError(f"{member} is billed to both {payers[member]} and {company}")
        return billed_to

    @field_validator("companies")
    @classmethod
    def _each_id_has_one_company(cls, companies: dict[str, Company]) -> dict[str, Company]:
        owners: dict[str, str] = {}
        for name, company in companies.items():
            for id in company.ids:
                if owners.setdefault(id, name) != name:
                    raise ValueError(f"{id} is in both {owners[id]} and {name}")
        return companies

    @property
    def customer(self) -> str | None:
        """Whose bill it is."""
        return self.company or self.participant

    def name_of(self, id: str) -> str:
        """Blank if it has none. [names] may go by the user's own id, which [ids] turns into the bill's."""
        own = (name for ours, name in self.names.items() if self.ids.get(ours) == id) if self.ids else iter(())
        return self.names.get(id) or next(own, "")

    def changed(self, **changes: Any) -> Settings:
        return self.model_copy(update=changes)

    def recorded(self) -> dict[str, Any]:
        """The settings in the form that results store."""
        return self.model_dump(mode="json", by_alias=True)

    def for_reading(self) -> dict[str, Any]:
        """The settings that may change how a file is read, or how a bill's dollars are counted."""
        reading = self.model_dump(mode="json", exclude=_NO_READER_LOOKS_AT)
        reading["charges"] = [one.model_dump(exclude={"formula", "name", "product"}) for one in self.charges]
        return reading


SIGN = "charges_positive"
CODES = "codes"
BILLED_TO = "billed_to"
CENTS = "cents"
TURNED = "-"  # before a code in [codes]: the bill has that line in the other sign
Changes = dict[str, Any]


@dataclass(frozen=True)
class OpenSetting:
    """A setting for something that the sources leave open. The diagnosis tries its other values."""

    name: str
    why: str
    effect: str  # "The bill follows another convention than your settings: it {effect}."
    alternatives: Callable[[Settings, str], Iterable[Changes]]  # given the rule book
    samples: tuple[Any, ...] = ()  # enough values for the formulas that read it to take each of their forms
    least_evidence: int = 3  # how many line sets it must mend, so that chance is not taken for it
    most_cents: int | None = None  # that it could move an hour's lines by, if it is a matter of rounding
    default: Callable[[str], Any] = lambda book: None  # where it is unset, given the rule book

    def in_force(self, settings: Settings, book: str) -> Any:
        value = getattr(settings, self.name)
        return self.default(book) if value is None else value


def toggled(members: Sequence[str], member: str, order: Sequence[str]) -> tuple[str, ...]:
    return tuple(name for name in order if (name in members) != (name == member))
