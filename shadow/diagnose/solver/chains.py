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


@dataclass(frozen=True)
class _Chain:
    last: Link
    before: _Chain | None
    low: float
    high: float

    def links(self) -> list[Link]:
        chain, found = self, [self.last]
        while chain.before:
            chain = chain.before
            found.append(chain.last)
        return found[::-1]


def longest_chains(stops: Sequence[Stop]) -> Iterator[list[Link]]:
    """From left to right, every way of reaching as far as any chain from that stop does."""
    start = 0
    while start < len(stops) - 1:
        if stops[start].quiet:
            start += 1
            continue
        best: list[_Chain] = []
        growing = [_Chain(link, None, link.low, link.high) for link in stops[start].links if link.open_right]
        reach = start
        for at in range(start + 1, len(stops)):
            longer = [
                _Chain(link, chain, max(chain.low, link.low), min(chain.high, link.high))
                for chain in growing
                for link in stops[at].links
                if link.open_left and max(chain.low, link.low) <= min(chain.high, link.high)
            ]
            if longer and not stops[at].quiet:
                best, reach = longer, at
            if not (growing := [chain for chain in longer if chain.last.open_right]):
                break
        yield from (chain.links() for chain in best)
        start = max(reach, start + 1)
