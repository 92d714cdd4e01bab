"""Join what fits in neighbouring hours or days into one explanation of them all."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Link:
    """A trial that may fit within one hour or day, and the window of its amount."""

    trial: int
    low: float
    high: float
    open_left: bool = True  # whether it reaches the start of its hour, and so can continue an earlier one
    open_right: bool = True


@dataclass(frozen=True)
class Stop:
    """An hour or a day. A quiet one matches as it is: a chain may pass through it, but not begin or end there."""

    links: Sequence[Link]
    quiet: bool


def longest_chains(stops: Sequence[Stop]) -> Iterator[list[Link]]:
    """From left to right, every way of reaching as far as any chain from that stop does."""
    start = 0
    while start < len(stops) - 1:
        best: list[list[Link]] = []
        growing = [((link, None), link.low, link.high) for link in stops[start].links if link.open_right]
        reach = start
        for at in range(start + 1, len(stops)) if not stops[start].quiet else ():
            joined = [
                ((link, path), max(low, link.low), min(high, link.high))
                for path, low, high in growing
                for link in stops[at].links
                if link.open_left and max(low, link.low) <= min(high, link.high)
            ]
            if joined and not stops[at].quiet:
                best, reach = [path for path, _, _ in joined], at  # type: ignore[misc]
            growing = [entry for entry in joined if entry[0][0].open_right][:500]  # type: ignore[misc]
            if not growing:
                break
        yield from map(_unwound, best)
        start = max(reach, start + 1)


def _unwound(path: object) -> list[Link]:
    links = []
    while isinstance(path, tuple):
        link, path = path
        links.append(link)
    return links[::-1]
