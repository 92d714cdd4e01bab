"""The settings of `shadow.toml`."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StrictBool, model_validator

Book = Literal["rtd", "scd", "bme-proposal"]
Category = Literal["import", "export", "wheel", "internal"]


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Text = Annotated[str, BeforeValidator(_as_text), Field(min_length=1)]
Texts = Annotated[tuple[Text, ...], BeforeValidator(_as_list), Field(min_length=1)]
Size = Annotated[Decimal, Field(ge=0, le=10**12)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, populate_by_name=True, defer_build=True)


class Tolerance(_Table):
    dollars: Size = Decimal("0.01")
    mwh: Size = Decimal("0.001")


class OtherCode(_Table):
    """A billed code that Shadow has no rule for."""

    name: Text
    unit: Text = "$"
    adds_to_total: StrictBool = False

    @property
    def is_dollars(self) -> bool:
        return self.unit.lower() in ("$", "dollars", "dollar", "usd")

    @model_validator(mode="after")
    def _only_dollars_add_up(self) -> Self:
        if self.adds_to_total and not self.is_dollars:
            raise ValueError('only a code with unit = "$" can add to the total')
        return self


class OutOfScope(_Table):
    reason: Text
    entity: Text | None = None
    code: Text | None = None

    @model_validator(mode="after")
    def _names_something(self) -> Self:
        if self.entity is None and self.code is None:
            raise ValueError("it needs an entity or a code")
        return self


class Accepted(_Table):
    reason: Text
    max_dollars: Size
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
        return self


class Settings(_Table):
    participant: Text | None = None
    rules: Book | None = None
    charges_positive: tuple[Literal["transaction", "lse"], ...] = ()
    rounding: Literal["hour", "interval"] = "hour"
    interval_mwh_decimals: Annotated[int, Field(ge=0, le=12, strict=True)] | None = None
    balancing_tuc_credit: tuple[Category, ...] | None = None
    hub_rt: Literal["increment", "whole"] = "increment"
    date_order: Literal["mdy", "dmy"] | None = None
    decimal_mark: Literal[".", ","] | None = None
    tolerance: Tolerance = Field(default_factory=Tolerance)
    codes: dict[str, Texts] = Field(default_factory=dict)
    columns: dict[str, Text] = Field(default_factory=dict)
    locations: dict[str, Text] = Field(default_factory=dict)
    files: dict[str, Text] = Field(default_factory=dict)
    other_codes: dict[str, OtherCode] = Field(default_factory=dict)
    out_of_scope: tuple[OutOfScope, ...] = ()
    accepted: tuple[Accepted, ...] = ()

    def credited(self, book: str) -> tuple[Category, ...]:
        """The categories whose balancing TUC is credited for a decrease."""
        if self.balancing_tuc_credit is not None:
            return self.balancing_tuc_credit
        return () if book == "rtd" else ("export",)

    def changed(self, **changes: Any) -> Settings:
        return self.model_copy(update=changes)

    def recorded(self) -> dict[str, Any]:
        """As results keep them."""
        return self.model_dump(mode="json", by_alias=True)
