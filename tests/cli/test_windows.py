"""What Windows does otherwise, simulated."""

import errno
import io
import os
import shlex
import sys

import pytest

from shadow.cli import terminal
from shadow.cli.main import run
from shadow.common.quoting import command_line
from shadow.disk.manifest import Kind
from shadow.disk.publish import Result, publish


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
    files = {tmp_path / "a": lambda path: (modes.append(path.parent.stat().st_mode), path.touch())}
    publish([Result(Kind.JOURNAL, files)], [])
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


def test_a_rename_waits_for_the_virus_scanner(tmp_path, monkeypatch):
    replace, refusals = os.replace, [PermissionError(13, "Access is denied")] * 2

    def scanned(source, target):
        if refusals:
            raise refusals.pop()
        replace(source, target)

    monkeypatch.setattr("os.replace", scanned)
    publish([Result(Kind.JOURNAL, {tmp_path / "a.csv": b"new"})], [])
    assert (tmp_path / "a.csv").read_bytes() == b"new"


def test_a_file_with_the_hidden_attribute_is_not_input(desk, monkeypatch):
    (desk.data / "old.csv").write_text(desk.path("loads.csv").read_text().replace("LOAD-1", "LOAD-9"))
    monkeypatch.setattr("shadow.inputs.files.containers.has_hidden_attribute", lambda path: path.name == "old.csv")
    assert desk.reconcile().ties()


@pytest.mark.parametrize("pattern", ["exports\\loads.csv", "exports\\new.csv"])
def test_a_path_in_double_quotes(desk, pattern):
    desk.settings(f'[files]\n"{pattern}" = "ignore"')
    assert desk.reconcile().refused("single quotes")


def test_layout_adds_to_settings_that_powershell_saved(desk):
    desk.edit("loads.csv", lambda text: text.replace("load_id", "Load No").replace("dam_load_mw", "DA MW"))
    settings = desk.data / "shadow.toml"
    settings.write_text('participant = "Émile"', encoding="utf-16")
    for _ in range(2):
        assert run(["layout", str(desk.path("loads.csv")), "--add-to", str(settings)]) == 0
    assert settings.read_text("utf-8").count("[[layouts]]") == 1
    result = desk.reconcile()
    assert (result.ties(), result.json["participant"]) == (True, "Émile")
