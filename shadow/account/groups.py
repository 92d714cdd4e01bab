"""The user's own groups of positions, such as zones, plants or books."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from difflib import get_close_matches

from shadow.common.problems import InputError, Problem, first_few
from shadow.model.settings import Settings, is_named_by

NO_GROUP = "(none)"


def groups_of(settings: Settings, ids: Collection[str]) -> dict[str, dict[str, str]]:
    """For each kind of group, the group of each of these ids."""
    if problems := list(faults_in_groups(settings, ids)):
        raise InputError(*problems)
    return {
        kind: dict.fromkeys(ids, NO_GROUP) | {id: group for id, group, _ in _members(settings, kind, ids)}
        for kind in settings.groups
    }


def faults_in_groups(settings: Settings, ids: Collection[str]) -> Iterator[Problem]:
    for kind, groups in settings.groups.items():
        owners: dict[str, str] = {}
        used = set()
        for id, group, pattern in _members(settings, kind, ids):
            used.add(pattern)
            if owners.setdefault(id, group) != group:
                cause = f"[groups.{kind}] has {id} in both {owners[id]} and {group}, so it would count twice."
                yield Problem(cause, "Leave it in one of them.")
        named = (pattern for patterns in groups.values() for pattern in patterns if not set("*?") & set(pattern))
        if unknown := [id for id in named if id not in used and not _is_another_companys(settings, id)]:
            nearest = get_close_matches(unknown[0], ids, 1, 0)
            remedy = f"Check the spelling{f': the nearest id is {nearest[0]}' if nearest else ''}. "
            remedy += "If it is billed only in other months, end it with *."
            yield Problem(f"[groups.{kind}] names {first_few(unknown)}, which no bill or table here has.", remedy)


def _members(settings: Settings, kind: str, ids: Collection[str]) -> Iterator[tuple[str, str, str]]:
    """Each id with its group, and the words that put it there."""
    for group, patterns in settings.groups[kind].items():
        for pattern in patterns:
            billed = settings.ids.get(pattern, pattern)
            candidates = ids if set("*?") & set(billed) else [billed] * (billed in ids)
            yield from ((id, group, pattern) for id in candidates if is_named_by(billed, id))


def _is_another_companys(settings: Settings, id: str) -> bool:
    others = (company for name, company in settings.companies.items() if settings.company not in (None, name))
    return any(company.has(settings.ids.get(id, id)) for company in others)
