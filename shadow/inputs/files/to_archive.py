"""Lay a run's inputs out for its archive, under the names that they had, so that the settings match them again."""

from __future__ import annotations

from collections.abc import Callable
from itertools import count
from pathlib import Path

from shadow.inputs.files.archives import Opener
from shadow.inputs.files.containers import Collection, File, on_disk


def to_archive(
    collection: Collection, is_ignored: Callable[[str], bool]
) -> tuple[dict[str, Opener], list[tuple[str, str]]]:
    """The members by name, and the paths for the command, each with its role."""
    files: dict[int, list[File]] = {}
    for file in collection.files:
        files.setdefault(id(file.given), []).append(file)
    roles = dict(reversed(collection.arguments))
    members: dict[str, Opener] = {}
    roots: dict[tuple[Path, str], str] = {}
    for given in collection.given:
        assert given.path is not None
        argument, role = (given.argument, roles[given.argument]) if given.argument else (given.path, given.role)
        own = files.get(id(given), [])
        kept = [file for file in own if not is_ignored(file.name) or file.form == "settings"]
        if own and not kept:
            continue
        if (argument, role) not in roots:
            name = (argument.resolve().name or role) if argument.is_dir() else argument.name
            places = (f"{role}{f'-{n}' * (n > 1)}/{name}" for n in count(1))
            roots[argument, role] = next(place for place in places if place not in roots.values())
        name = "/".join([roots[argument, role], *given.path.relative_to(argument).parts])
        if len(kept) == len(own):
            members[name] = on_disk(given.path)
        else:  # a zip goes in as a folder of the same name, less what is ignored
            inner = ((file, file.name.removeprefix(given.name).replace("/..", "/__")) for file in kept)
            members |= {name + rest: file.open for file, rest in inner}
    legal = {name.encode(errors="replace").decode(): opener for name, opener in members.items()}
    return legal, [(root, role) for (_, role), root in roots.items()]
