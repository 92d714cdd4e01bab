import shutil

import pytest
from analyst import Analyst
from tab import TOKEN, Tab

from shadow.workbench.app import create_app


@pytest.fixture
def analyst(browser, tmp_path):
    """At an empty desk. No page may have a script error, or ask anything of another host."""
    analyst = Analyst(browser, tmp_path / "my desk")
    yield analyst
    analyst.context.close()
    analyst.kill()
    assert analyst.trouble == []


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "my desk"


@pytest.fixture
def app(folder):
    return create_app(folder, TOKEN, downloads="")


@pytest.fixture
def tab(app):
    return Tab(app)


@pytest.fixture
def month(desk, folder):
    """The made-up desk's two days, with one fault, in a month that is still under way."""
    desk.plant()
    desk.write_bill()
    month = folder / "2025-11"
    shutil.copytree(desk.data, month / "data")
    shutil.copytree(desk.bill, month / "bill")
    (month / "notes.json").write_text('{"format": 1, "advisory": true}')
    return month
