"""A load's bilateral MW, from the transactions that serve it."""

from collections.abc import Iterator

import numpy as np

from shadow.common.problems import Problem
from shadow.market.grain import Grain
from shadow.model.facts import Facts
from shadow.model.reach import Reach
from shadow.model.roles import Input, Role, RowsNotice
from shadow.nyiso.transactions.role import TRANSACTION, rt_profile_mw
from shadow.rules.language.expr import SUM, across, step

SERVED = Input("transactions", "serves")
served_mw = step("served_mw", across(SUM, rt_profile_mw, Reach(SERVED.name, Grain.HOUR, Grain.HOUR)))


def wrongly_served(facts: Facts, load: Role) -> Iterator[RowsNotice]:
    names, transactions = facts.positions.entities, facts.positions.rosters[TRANSACTION]
    stated = [facts.has(Input(*given)) for given in (("meters", "bilateral_mwh"), ("interval_meters", "bilateral_mw"))]
    for transaction in np.flatnonzero(facts.links[SERVED.name] >= 0).tolist():
        served, origin = int(facts.links[SERVED.name][transaction]), np.array([transactions.origins[transaction]])
        if served not in facts.positions.rosters[load].kinds:
            yield RowsNotice(
                origin, Problem(f"It serves '{names[served]}', which is not one of your loads.", "Give a load_id.")
            )
        elif any(has[served] for has in stated):
            cause = f"It serves '{names[served]}', whose meter rows give its bilateral supply too."
            yield RowsNotice(
                origin, Problem(cause, "Keep either serves or the bilateral column, so that it counts once.")
            )
