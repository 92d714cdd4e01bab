"""What the participant holds: transactions, rights, TCCs and loads."""

from __future__ import annotations

from dataclasses import dataclass, field

REFERENCE_BUS = "24008"
LBMP, TUC = "LBMP", "TUC"
IMPORT, EXPORT, WHEEL, INTERNAL = "import", "export", "wheel", "internal"


@dataclass(frozen=True)
class Capacity:
    """A right or a contract between two locations. MW are in kilowatts, and days are ordinals."""

    source: int
    sink: int
    summer_kw: int
    winter_kw: int
    origin: int
    first_day: int = 0
    last_day: int = 0
    label: str = ""


@dataclass(frozen=True)
class Transaction:
    type: str
    category: str
    source: int
    sink: int
    hub: str
    right: str
    origin: int


@dataclass
class Positions:
    """Entities and locations are numbered by their place in `entities` and `locations`."""

    entities: list[str]
    locations: list[str]  # a PTID, or a name where no file gives one
    location_names: list[str]
    transactions: dict[int, Transaction] = field(default_factory=dict)
    rights: dict[str, Capacity] = field(default_factory=dict)
    tccs: dict[int, Capacity] = field(default_factory=dict)
    load_zones: dict[int, int] = field(default_factory=dict)

    def location_text(self, location: int) -> str:
        ptid, name = self.locations[location], self.location_names[location]
        return f"{name} ({ptid})" if name and name != ptid else f"PTID {ptid}"

    def entity_text(self, entity: int, section: str) -> str:
        """'import 700107', 'TCC T-1'."""
        if section == "transaction":
            held = self.transactions.get(entity)
            kind = "transaction" if not held else "bilateral" if held.category == INTERNAL else held.category
        else:
            kind = {"lse": "load", "tcc": "TCC"}.get(section, section)
        name = self.entities[entity]
        return name if name.lower().startswith(kind.lower()) else f"{kind} {name}"
