import pytest
from small_desk import SmallDesk


@pytest.fixture
def small(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return SmallDesk(tmp_path)
