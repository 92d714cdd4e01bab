"""Find the roles and rules in the folders beside this file."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import ModuleType

from shadow import nyiso
from shadow.model.roles import Role
from shadow.nyiso.open_settings import OPEN_SETTINGS
from shadow.rules.declared.compiler import with_shipped
from shadow.rules.engine.catalogue import Catalogue
from shadow.rules.language import shared_tables
from shadow.rules.language.declare import Rule
from shadow.rules.language.estimate import Estimate
from shadow.rules.language.shorthand import Shorthand


def _modules() -> Iterator[ModuleType]:
    return (importlib.import_module(found.name) for found in pkgutil.walk_packages(nyiso.__path__, "shadow.nyiso."))


def estimates() -> list[Estimate]:
    return [estimate for module in _modules() for estimate in getattr(module, "ESTIMATES", ())]


@cache
def built_in() -> Catalogue:
    declared = []
    for module in _modules():
        declared += [*vars(module).values(), *getattr(module, "RULES", ()), *getattr(module, "SHORTHANDS", ())]
    roles = dict.fromkeys(value for value in declared if isinstance(value, Role))
    rules = dict.fromkeys(value for value in declared if isinstance(value, Rule))
    shorthands = dict.fromkeys(value for value in declared if isinstance(value, Shorthand))
    in_python = Catalogue(list(roles), list(rules), shared_tables.TABLES, OPEN_SETTINGS, shorthands=list(shorthands))
    shipped = sorted(path for folder in nyiso.__path__ for path in Path(folder).glob("*/*.toml"))
    return with_shipped(in_python, (path.read_text("utf-8") for path in shipped))
