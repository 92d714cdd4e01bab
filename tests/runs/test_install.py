"""`shadow demo` works away from the checkout, from a wheel and from a git URL. Nothing is downloaded."""

import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT

OFFLINE = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation"]


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_demo_runs_when_installed(tmp_path, route):
    source = tmp_path / "source"
    for name in ("shadow", "templates", "expectations", "sample_bills"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore", ".gitattributes"):
        shutil.copy(ROOT / name, source)
    pip = [sys.executable, "-m", "pip"]
    if route == "wheel":
        subprocess.run([*pip, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source], check=True)
        (package,) = tmp_path.glob("*.whl")
    else:
        if shutil.which("git") is None:
            pytest.skip("git is not installed")
        for words in (
            ["init", "-q"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "-qm", "All"],
        ):
            subprocess.run(["git", *words], cwd=source, check=True)
        package = f"git+{source.as_uri()}"
    subprocess.run([*pip, "install", *OFFLINE, "--target", tmp_path / "site", package], check=True)
    shutil.rmtree(source)

    # -S leaves out the editable install, which would stand in for any file that the package lacks.
    libraries = [str(tmp_path / "site"), *(entry for entry in sys.path if entry.endswith("-packages"))]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(libraries)}
    result = subprocess.run(
        [sys.executable, "-S", "-m", "shadow", "demo", "--out", "demo"],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    assert "9 open findings" in (tmp_path / "demo/report.html").read_text()
    for words in (["init", "new"], ["dispute", "demo", "--out", "packet.zip"]):
        subprocess.run(
            [sys.executable, "-S", "-m", "shadow", *words],
            cwd=tmp_path,
            env=environment,
            check=True,
            capture_output=True,
        )
