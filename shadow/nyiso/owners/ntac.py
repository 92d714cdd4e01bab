from shadow.model.products import Product
from shadow.nyiso.owners.role import owners_with
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Line, rule
from shadow.rules.language.expr import Steps, greater, rounded
from shadow.rules.language.shared_tables import export_mwh, lse_load_mwh, rate, storage_withdrawal_mwh, wheel_mwh

ntac_rate = rate("ntac_rate", "$/MWh", "NTAC rate", owned=True)


@rule(
    "NTAC credit",
    product=Product.TRANSMISSION,
    applies=owners_with(ntac_rate),
    other_sources=(
        "The 2023 training cites OATT Attachment N, Section 20.2.5, which repeats the congestion residual's "
        "reference and is probably a slip"
    ),
    manual="Section 10",
    confirmed=[1003, 1012],
)
def ntac(r: Steps, case: Case) -> list[Line]:
    """What was collected from loads, from storage, and from exports and wheels. Only amounts above 0 count."""
    case.rests_on("The floor at zero on each of NTAC's three parts is ours.")
    r.from_loads = rounded(ntac_rate * lse_load_mwh, 2)
    r.from_storage = rounded(ntac_rate * storage_withdrawal_mwh, 2)
    r.from_transactions = rounded(ntac_rate * (export_mwh + wheel_mwh), 2)
    return [
        Line(1003, 1012, "", greater(r.from_loads, 0) + greater(r.from_storage, 0) + greater(r.from_transactions, 0))
    ]
