"""A planted fault in each role is one finding that names it. Nothing here needs ../shared."""

from fractions import Fraction

import pytest
from shadow.sample_bills.calculator import hours_of
from support import copy_of, reconcile

from shadow.nyiso.built_in import built_in


def transaction(world, fleet, hour):
    world.schedules["410001", hour]["ds"] = Fraction("61.5")
    return "410001", "dam_sched_mw", 61.5


def tcc(world, fleet, hour):
    world.by_day["tcc_mw", "TCC-2", world.days[0]] = Fraction(133)
    return "TCC-2", "tcc_mw", 133


def load(world, fleet, hour):
    fleet.meters["LOAD-1", hour]["metered_mwh"] = Fraction("41.25")
    return "LOAD-1", "metered_mwh", 41.25


def virtual(world, fleet, hour):
    hour = next(at for name, at in fleet.virtuals if name == "VIRTUAL-1")
    fleet.virtuals["VIRTUAL-1", hour]["dam_virtual_mw"] = Fraction("93.4")
    return "VIRTUAL-1", "dam_virtual_mw", 93.4


def generator(world, fleet, hour):
    fleet.generator_schedules["GAS-1", hour]["dam_gen_mw"] = Fraction("71.3")
    return "GAS-1", "dam_gen_mw", 71.3


def owner(world, fleet, hour):
    *project, _ = world.projects[0]
    world.projects[0] = *project, Fraction(5000)
    return project[1], "net_recovery", 5000


FAULTS = [transaction, tcc, load, virtual, generator, owner]


def test_no_role_is_left_out():
    assert {fault.__name__ for fault in FAULTS} | {"capacity"} == {role.name for role in built_in().roles}


def named(finding):
    return [(one["entity"], one["determinant"], one["theirs"]) for one in finding["explanations"]]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault(office, fault):
    ours, office.world = office.world, copy_of(office.world)
    entity, determinant, theirs = fault(office.world, office.iso, hours_of(ours.days[0])[9][1])
    lines, office.world = office.lines(), ours
    assert (entity, determinant, [theirs]) in named(office.reconcile(lines).finding)


def test_a_fault_in_capacity(tmp_path):
    """The strip auction's 30 MW at $6.85 a kW-month are billed as 28 MW."""
    deals = "capacity_id,month,side,mw,price_per_kw_month\nPEAKER,2025-11,sell,30,6.85\n"
    (tmp_path / "capacity.csv").write_text(deals)
    (tmp_path / "bill.csv").write_text(
        "date,hour,entity,code,value\n2025-11,,PEAKER,capacity,191800.00\n"
    )  # 28 x 6,850
    finding = reconcile(tmp_path / "out", tmp_path / "bill.csv", tmp_path / "capacity.csv").finding
    assert finding["difference"] == "-13700.00"
    assert ("PEAKER", "mw", [28]) in named(finding)
