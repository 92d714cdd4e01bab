import os
import shutil
from datetime import date
from fractions import Fraction

import pytest
from hypothesis import HealthCheck, settings
from office import Office
from plant import Producer
from shadow.sample_bills.made_up import make_world
from support import SHARED, Desk, copy_of

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "cases").is_dir():
        pytest.skip("the reference material in ../shared is absent")
    return SHARED


@pytest.fixture(scope="session")
def worlds():
    made = {}

    def world(*days):
        if days not in made:
            made[days] = make_world(list(days), seed=11)
        return copy_of(made[days])

    return world


@pytest.fixture
def desk(tmp_path, worlds):
    """A made-up participant on two days, the second of 25 hours, with a bill that ties."""
    return Desk(tmp_path, worlds(date(2025, 11, 1), date(2025, 11, 2)))


@pytest.fixture
def office(tmp_path, worlds):
    return Office(tmp_path, worlds(date(2025, 11, 1), date(2025, 11, 2)))


@pytest.fixture
def producer(tmp_path, worlds):
    return Producer(tmp_path, worlds(date(2025, 11, 1), date(2025, 11, 2)))


@pytest.fixture
def spring(tmp_path, worlds):
    """The same, on the 23-hour day."""
    return Desk(tmp_path, worlds(date(2025, 3, 9)))


@pytest.fixture
def hostile(desk):
    """A finished run whose findings are on TCCs with names that are markup, a formula and a path."""
    names = ["</script><img src=x>", "=1+1", "../x"]

    def rename(world):
        world.tccs = dict(zip(names, world.tccs.values(), strict=True))

    desk.both(rename)
    desk.iso.by_day |= {("tcc_mw", name, desk.day): Fraction(200) for name in names}
    desk.settings(
        f'participant = "{names[0]}"\n[[accepted]]\nreason = "{names[0]} =1+1\\u0001"\nmax_dollars = 1e9\n'
        'entity = "../x"'
    )
    return desk, desk.reconcile(), names


def program(setting, *names):
    found = os.environ.get(setting) or next(filter(None, map(shutil.which, names)), None)
    if found is None:
        # In CI a missing program is a broken set-up, not a reason to skip.
        (pytest.fail if os.environ.get("SHADOW_TEST_ALL") else pytest.skip)(
            f"{names[0]} is not on PATH or in {setting}"
        )
    return found


@pytest.fixture(scope="session")
def chromium():
    return program("CHROMIUM", "chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="module")
def browser(chromium):
    from playwright.sync_api import sync_playwright

    quiet = ["background-networking", "component-update", "sync", "quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=["--no-first-run", *(f"--disable-{name}" for name in quiet)]
        )


@pytest.fixture(scope="session")
def libreoffice():
    return program("SOFFICE", "soffice", "libreoffice")


@pytest.fixture(scope="session")
def actionlint():
    """Debian has no package of it, so even CI may lack it."""
    return os.environ.get("ACTIONLINT") or shutil.which("actionlint") or pytest.skip("actionlint is not on PATH")
