"""The quantities on which a charge is often a rate."""

from shadow.nyiso.transactions.schedules import EXPORT, IMPORT, INTERNAL, WHEEL
from shadow.nyiso.withdrawals.quantity import WITHDRAWALS

CATEGORIES = IMPORT, EXPORT, WHEEL, INTERNAL
# Formulas for an hour's or an interval's MWh, with who has each.
MWH_QUANTITIES = {
    WITHDRAWALS.name: WITHDRAWALS.positions,
    "rt_sched_mw * interval_seconds / 3600": CATEGORIES,
    "dam_sched_mw": CATEGORIES,
    "dam_load_mw": ("load",),
    "dam_virtual_mw": ("virtual",),
    "greater(actual_mw, 0) * interval_seconds / 3600": ("generator",),
    "greater(-actual_mw, 0) * interval_seconds / 3600": ("generator",),
    "actual_mw * interval_seconds / 3600": ("generator",),
    "dam_gen_mw": ("generator",),
    "tcc_mw * hours_in_day": ("tcc",),
}
