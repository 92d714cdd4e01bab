"""A real `reconcile --watch`."""

import queue
import subprocess
import sys
import threading
from contextlib import contextmanager

from support import ROOT


@contextmanager
def watching(bill, folder):
    """On the folder's data and any prices, into its `out`. It gives the process, and a call for each run's words."""
    data = [path for name in ("data", "prices") if (path := folder / name).exists()]
    command = [sys.executable, "-m", "shadow", "reconcile", bill, *data, "--out", folder / "out", "--watch"]
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    process, lines = subprocess.Popen(command, cwd=ROOT, start_new_session=True, **output), queue.Queue()
    threading.Thread(target=lambda: [*map(lines.put, process.stdout)], daemon=True).start()

    def next_run():
        return "".join(iter(lambda: lines.get(timeout=120), "Watching for changes. Ctrl-C stops.\n"))

    try:
        yield process, next_run
    finally:
        process.kill()
