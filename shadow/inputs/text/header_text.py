"""What a header says of its column: a unit, a time zone, which end of the hour, or which market."""

from __future__ import annotations

import re
from functools import lru_cache

from shadow.model.tables import DA, RT

UTC, EST, EDT, PREVAILING = "UTC", "EST", "EDT", "EPT"
BEGINNING, ENDING = "beginning", "ending"
ZONES = {"utc": UTC, "gmt": UTC, "z": UTC, "zulu": UTC, "est": EST, "edt": EDT} | dict.fromkeys(
    ("ept", "et", "eastern", "prevailing", "local"), PREVAILING
)
_FOREIGN_ZONE = re.compile(r"[cmp][sdp]t|central|mountain|pacific|cet|cest|bst")
_OFFSET = re.compile(r"(?:utc|gmt) ?([-+\u2212]\d\d?)", re.I)
# In free text, "Central Hudson" and "Est. load" name no zone.
_ZONE_IN_TEXT = re.compile(
    r"(?i:\b(utc|gmt)\b( ?[-+\u2212]\d\d?(:\d\d)?(\W+eastern)?)?)|\b([ECMP][SDP]T(/EDT)?|ET|CES?T|BST)\b"
    r"|(?i:\b(eastern|central|mountain|pacific)( (standard|daylight|prevailing))? time\b)"
    r"|(?i:\b(time ?zone|tz)\b\W*(\w+/)?(eastern( standard)?|central|mountain|pacific|est|edt|ept)\b)"
)
_OF_ONE_VALUE = re.compile(
    r"\d\d?:\d\d(:\d\d)?(\.\d+)?\s*([AP]M)?\s*\(?(utc|gmt|[ecmp][sdp]?t|z|\w+( \w+)? time)\b([-+]\d+)?"  # 16:46 GMT
    r"|(?<![\w/:.-])(?!(19|20)\d\d\b)\d[\d,.]*[ -]?[kmg]?wh?\b"  # 20 MW, but not the year of "June 2024 kWh"
    r"|(/|\bper )\s*[kmg]?wh?\b",  # $/MWh
    re.I,
)
_UNITS = {"kw": "kW", "kwh": "kWh", "mw": "MW", "mwh": "MWh", "gw": "GW", "gwh": "GWh", "wh": "Wh"}
_MARKETS = {DA: r"\b(da|dam|day ahead|dayahead)\b", RT: r"\b(rt|rtm|real time|realtime)\b"}


@lru_cache(maxsize=1 << 12)
def words(header: str) -> tuple[str, ...]:
    """'FlowDate_UTC' is flow, date, utc."""
    text = re.sub(r"(?i)kilo-?watt", "kw", re.sub(r"(?i)mega-?watt", "mw", header))
    text = re.sub(r"(?i)([kmg]w)[ -]?(?:hours?|hrs?|h)s?(?![a-z])", lambda unit: f" {unit[1].lower()}h ", text)
    text = re.sub(r"kW|(?i:\b[km]ws\b)", lambda unit: f" {unit[0][:2].lower()} ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text).replace("#", " no ")
    return tuple(re.findall(r"[^\W_]+|\$", text.casefold()))


def unit(header: str) -> str:
    """'$' for money or a price."""
    found = words(header)
    if {"$", "usd", "price", "dollars"}.intersection(found):
        return "$"
    return next((_UNITS[word] for word in found if word in _UNITS), "")


def zone(header: str) -> str:
    """The time zone that a text names: one that Shadow reads, or another in capitals."""
    found = words(header)
    if "standard" in found and "eastern" in found:
        return EST
    if offset := _OFFSET.search(header):  # Windows calls the Eastern clock "(UTC-05:00) Eastern Time"
        hours = int(offset[1].replace("\u2212", "-"))
        return PREVAILING if "eastern" in found else {0: UTC, -4: EDT, -5: EST}.get(hours, f"UTC{hours:+}")
    if {"est", "edt"} <= set(found):
        return PREVAILING
    foreign = [word.upper() for word in found if _FOREIGN_ZONE.fullmatch(word)]
    stated = sorted((ZONES[word] for word in found if word in ZONES), key=lambda name: name == PREVAILING)
    return next(iter(foreign + stated), "")


def statements(line: str) -> list[str]:
    """The units and zones that a line of free text states for a whole table, each as a header would state it."""
    text = _OF_ONE_VALUE.sub(" ", re.sub(r"(?i)((?:utc|gmt) ?[-+\u2212]\d\d?):\d\d", r"\1", line))
    units = (_UNITS[word] for word in words(text) if word in _UNITS)
    return [*units, *(match[0] for match in _ZONE_IN_TEXT.finditer(text))]


def end(header: str) -> str:
    found = set(words(header))
    begins = found & {"hb", "beginning", "begin", "begins", "beg", "start", "starting", "hourbeginning"}
    ends = found & {"he", "ending", "end", "ends", "ended", "hourending"}
    return "" if bool(begins) == bool(ends) else BEGINNING if begins else ENDING


def market(text: str) -> str:
    """The market that a header or a cell names."""
    found = [name for name, pattern in _MARKETS.items() if re.search(pattern, " ".join(words(text)))]
    return found[0] if len(found) == 1 else ""


def without_zone(header: str) -> str:
    return " ".join(word for word in words(header) if word not in ZONES)


def gist(header: str) -> str:
    """Its words, less its unit, its zone and its market."""
    text = " ".join(word for word in without_zone(header).split() if word not in _UNITS)
    return " ".join(re.sub("|".join(_MARKETS.values()), "", text).split())
