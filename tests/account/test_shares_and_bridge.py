from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from shadow.account.shares import share_out
from shadow.history.bridge import steps
from shadow.history.month_amounts import Amount

ONE, CENT = 1_000_000, 10_000


@given(st.integers(-(10**15), 10**15), st.lists(st.integers(1, 10**12), min_size=1, max_size=9))
def test_shares_add_up_to_their_charge_and_each_is_within_a_cent(amount, weights):
    shares = share_out(amount, weights)
    assert sum(shares) == amount
    whole = share_out(cents := amount // CENT * CENT, weights)
    for share, weight in zip(whole, weights, strict=True):
        assert share % CENT == 0
        assert abs(share - Fraction(cents * weight, sum(weights))) < CENT


def test_the_odd_cent_goes_to_the_largest_remainder():
    # -$1.00 by 1 : 1 : 4 is 16.67, 16.67 and 66.67 cents. By 1 : 2 : 4 it is 14.29, 28.57 and 57.14.
    assert sorted(share_out(-ONE, [1, 1, 4])) in (
        [-66 * CENT, -17 * CENT, -17 * CENT],
        [-67 * CENT, -17 * CENT, -16 * CENT],
    )
    assert share_out(-ONE, [1, 2, 4]) == [-14 * CENT, -29 * CENT, -57 * CENT]


def row(entity, product, dollars, mwh=0, settlement="a", withdrawn=0):
    return Amount("", "", entity, "", "", product, dollars * ONE, mwh * ONE, withdrawn * ONE, "", settlement)


def test_a_worked_example():
    june = [
        row("load", "energy", -27_000, -900),
        row("load", "energy", -3_000, -100, "balancing"),
        row("load", "losses", -1_000),
        row("load", "fees", -500, 0, "schedule 1", 1_000),
        row("tcc", "congestion", 700),
    ]
    july = [
        row("load", "energy", -44_000, -1_250),
        row("load", "energy", 2_000, 50, "balancing"),
        row("load", "losses", -1_250),
        row("load", "fees", -600, 0, "schedule 1", 1_200),
        row("tcc", "congestion", 900),
        row("new", "energy", 400, 10),
    ]
    found = {(s.entity, s.product): (s.volume, s.price, s.other) for s in steps("", june, july)}
    expected = {
        # 1,000 MWh at $30 became 1,200 at $35. Volume is 200 x $30, and price 1,200 x $5.
        ("load", "energy"): (-6_000, -6_000, 0),
        # 900 MWh at $1.1111 became 1,250 at $1. Volume is 350 x 1,000 / 900 = 388.89, and the change is 250.
        ("load", "losses"): (Fraction("-388.89"), Fraction("138.89"), 0),
        ("load", "fees"): (-100, 0, 0),  # 200 more MWh withdrawn, at 50 cents in both months
        ("tcc", "congestion"): (0, 0, 200),
        ("new", "energy"): (0, 0, 400),
    }
    assert found == {key: tuple(part * ONE for part in parts) for key, parts in expected.items()}


def test_what_is_bought_and_what_is_sold_are_taken_apart():
    def battery(sold_mwh, price):
        """It buys 100 MWh at $20."""
        both = row("battery", "energy", sold_mwh * price - 2_000, sold_mwh - 100)
        both.sold_dollars, both.sold_mwh = sold_mwh * price * ONE, sold_mwh * ONE
        return [both]

    # 20 MWh fewer at $50 is volume, and $4 more on the 70 MWh is price.
    for later, parts in (
        (battery(70, 50), (-1_000, 0)),
        (battery(70, 54), (-1_000, 280)),
        (battery(0, 0), (-4_500, 0)),
    ):
        (step,) = steps("", battery(90, 50), later)
        assert (step.volume, step.price, step.other) == (parts[0] * ONE, parts[1] * ONE, 0)


def test_a_charge_on_withdrawals_goes_by_them_beside_a_charge_with_mwh_of_its_own():
    june = [row("x", "transmission", -300, -100, "tuc"), row("x", "transmission", -2_000, 0, "ntac", 1_000)]
    july = [row("x", "transmission", -300, -100, "tuc"), row("x", "transmission", -2_400, 0, "ntac", 1_200)]
    (step,) = steps("", june, july)
    assert (step.volume, step.price) == (-400 * ONE, 0)  # 200 more MWh withdrawn, at $2 in both months


sizes = st.integers(-(10**6), 10**6) | st.just(0)
months = st.lists(st.builds(row, st.sampled_from("xy"), st.sampled_from("pq"), sizes, sizes, st.sampled_from("ab")))


@given(months, months)
def test_the_bridge_adds_up_to_the_change(earlier, later):
    found = list(steps("", earlier, later))
    assert all(step.volume + step.price + step.other == step.after - step.before for step in found)
    assert sum(step.change for step in found) == sum(r.dollars for r in later) - sum(r.dollars for r in earlier)
