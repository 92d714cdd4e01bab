"""What Windows does otherwise, simulated."""

import errno
import io
import shlex
import sys

import pytest

from shadow.cli import terminal
from shadow.cli.main import run
from shadow.model.quoting import command_line
from shadow.report.folder import publish


def test_a_closed_pipe_does_not_change_the_exit_code(monkeypatch):
    class Closed(io.StringIO):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(terminal, "_out", terminal._Console(file=Closed()))
    assert run(["rules"]) == 0


def test_results_are_staged_in_a_folder_that_is_as_open_as_its_parent(tmp_path):
    """On Windows a file keeps the permissions of the folder that it was made in."""
    (tmp_path / "plain").mkdir()
    modes = []
    publish({tmp_path / "a": lambda path: (modes.append(path.parent.stat().st_mode), path.touch())}, [])
    assert modes == [(tmp_path / "plain").stat().st_mode]


@pytest.mark.parametrize(
    ("word", "on_windows"),
    [("bill.csv", "bill.csv"), ("R&D's bill", '"R&D\'s bill"'), ("C:\\a b\\", '"C:\\a b\\\\"'), ('5" $x', '"5"" $x"')],
)
def test_a_command_is_quoted_for_the_users_shell(monkeypatch, word, on_windows):
    monkeypatch.setattr(sys, "platform", "linux")
    assert shlex.split(command_line([word])) == [word]
    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line([word]) == on_windows
