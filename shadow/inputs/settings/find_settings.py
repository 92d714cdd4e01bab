"""Choose the settings of a run, and check those that name tables and columns."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Iterable, Mapping
from itertools import count
from pathlib import Path
from typing import Any

from shadow.common.problems import InputError, Problem
from shadow.inputs.files import limits
from shadow.inputs.files.containers import DAMAGE, Collection, File, Given, on_disk, unreadable
from shadow.inputs.files.file_stamps import stamp_of
from shadow.inputs.log import Log, quoted
from shadow.inputs.recognise.passed_over import IGNORE, REPEAT
from shadow.inputs.recognise.spellings import Spellings, squeezed
from shadow.inputs.settings.layout_faults import layout_faults
from shadow.inputs.settings.settings_file import (
    BACKSLASH,
    MOST_PROBLEMS,
    line_of,
    located,
    parse_settings,
    settings_from,
    settings_text,
)
from shadow.market.constants import PRICE_SET_SYNONYMS, PRICE_SETS
from shadow.model.schema import Schema
from shadow.model.settings import SIGN, BadDeclaration, Settings

SchemaFor = Callable[[Settings], Schema]  # the charges that settings declare add names to the tables


def find_settings(
    collection: Collection, stated: str | Path | Mapping[str, Any] | None, schema_for: SchemaFor
) -> Settings:
    """The stated ones, or those of a shadow.toml among the files. If they are refused, the defaults stand in."""
    log, given = collection.log, collection.given
    found = [file for file in collection.files if file.form == "settings"]
    try:
        if isinstance(stated, Mapping):
            return _checked(log, schema_for, settings_from(stated, "settings"), "settings", b"")
        if stated is not None:
            if not Path(stated).is_file():
                raise InputError(Problem("There is no such settings file.", "Check the path.", str(stated)))
            unused = {id(file.given) for file in found if file.name == file.given.name}
            given[:] = [entry for entry in given if id(entry) not in unused]
            given.append(Given(Path(stated).name, "settings", Path(stated), stamp=stamp_of(Path(stated))))
            found = [File(Path(stated).name, "settings", given[-1], on_disk(Path(stated)))]
        contents = {}
        for file in found:
            try:
                with file.open() as stream:
                    contents[stream.read(limits.SETTINGS_BYTES + 1)] = file.name
            except DAMAGE as error:
                raise InputError(unreadable(file.name, error)) from error
        if len(contents) > 1:
            cause = f"There are different settings in {' and '.join(contents.values())}."
            raise InputError(Problem(cause, "Name the one to use with --settings."))
        for content, name in contents.items():
            return _checked(log, schema_for, parse_settings(content, name), name, content)
    except InputError as refusal:
        log.refuse.add(*refusal.problems)
        if isinstance(refusal.__cause__, BadDeclaration):
            log.stop_if_refused()  # the tables cannot be checked without its names
    return Settings()


def valid_settings(content: bytes, name: str, schema_for: SchemaFor) -> Settings:
    """Or a refusal, with all that a run would refuse them for."""
    settings = _checked(log := Log(), schema_for, parse_settings(content, name), name, content)
    log.stop_if_refused()
    return settings


def _checked(log: Log, schema_for: SchemaFor, settings: Settings, name: str, content: bytes) -> Settings:
    told = count()

    def refuse(section: str, key: str, cause: str, known: Iterable[str], value: str) -> None:
        if next(told) >= MOST_PROBLEMS:
            return
        nearest = difflib.get_close_matches(value, sorted(known), 1, 0)[0]
        line = line_of(settings_text(content), section, key)
        log.refuse.add(Problem(f"[{section}] {cause}", f"The nearest is {nearest}.", name, line))

    try:
        schema = schema_for(settings)
    except BadDeclaration as error:
        raise located(error, name, content) from error
    spellings = Spellings(schema)
    kinds = [*spellings.tables, *PRICE_SETS, *PRICE_SET_SYNONYMS, IGNORE, REPEAT]
    for pattern in (*settings.files, *(pattern for layout in settings.layouts for pattern in layout.files)):
        if re.search(r"[\x00-\x1f]", pattern):  # as in "exports\new.csv"
            log.refuse.add(Problem(f"The pattern {quoted(pattern)} has a control character.", BACKSLASH, name))
    for pattern, kind in settings.files.items():
        if kind not in kinds:
            refuse("files", pattern, f"names {quoted(kind)}, which is no table or market.", kinds, kind)
    for theirs, ours in settings.columns.items():
        is_code = re.fullmatch(r"\d{3,4}", ours) or ours in schema.codes or ours in settings.other_codes
        if squeezed(ours) not in spellings.all and not is_code and ours != IGNORE:
            refuse(
                "columns", theirs, f"names {quoted(ours)}, which is no column or code.", spellings.column_names, ours
            )
    for number, layout in enumerate(settings.layouts):
        for key, cause, remedy in layout_faults(layout, spellings, {*schema.codes, *settings.other_codes}):
            line = line_of(settings_text(content), "layouts", number, key)
            log.refuse.add(Problem(f"[[layouts]] {cause}", remedy, name, line))
            settings = settings.changed(layouts=())
    for group in settings.charges_positive:
        if group not in schema.sign_groups:
            cause = f"{SIGN} is not valid: it has {quoted(group)}."
            line = line_of(settings_text(content), SIGN)
            log.refuse.add(Problem(cause, f"Use any of: {', '.join(schema.sign_groups)}.", name, line))
    return settings
