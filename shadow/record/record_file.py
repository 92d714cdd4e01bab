"""`evidence.npz`, which holds the record of a run.

It is a zip of NumPy arrays with no pickles, in groups, and an `index.json`. docs/architecture.md lists them.
"""

from __future__ import annotations

import csv
import io
import json
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from shadow.common.arrays import Array
from shadow.common.problems import InputError, Problem

NAME = "evidence.npz"
FORMAT = 4
_DAMAGE = (
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    ArithmeticError,
    RuntimeError,  # zipfile's, where a changed bit calls for a password or another method
    StopIteration,
    EOFError,
    OSError,
    zipfile.BadZipFile,
    zlib.error,
    csv.Error,
)
Groups = dict[str, dict[str, Array]]


class Damaged(ValueError):
    pass


def packed(index: Mapping[str, Any], groups: Groups, as_json: Callable[[Any], Any]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open("index.json", "w") as member:
            member.write(json.dumps({"format": FORMAT, **index}, default=as_json).encode())
        for group, arrays in groups.items():
            for name, values in arrays.items():
                with archive.open(f"{group}/{name}.npy", "w", force_zip64=values.nbytes > 1 << 30) as member:
                    np.lib.format.write_array(member, values, allow_pickle=False)
    return buffer.getvalue()


def unpacked(folder: Path, is_wanted: Callable[[str], bool]) -> tuple[dict[str, Any], Groups]:
    groups: Groups = {}
    with zipfile.ZipFile(folder / NAME) as archive:
        index = json.loads(archive.read("index.json"))
        if index["format"] > FORMAT:
            raise Damaged("it is from a later version of Shadow")
        for name in archive.namelist():
            group, _, key = name.removesuffix(".npy").partition("/")
            archive.open(name).close()  # which holds the name against its second copy
            if key and is_wanted(group):
                stream = io.BytesIO(archive.read(name))
                groups.setdefault(group, {})[key] = np.lib.format.read_array(stream, allow_pickle=False)
    return index, groups


@contextmanager
def refusing_damage(folder: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        cause = str(error) if isinstance(error, Damaged) else "its files are not as Shadow wrote them"
        if isinstance(error, OSError):
            cause = f"{Path(error.filename or NAME).name} cannot be read ({error.strerror or error})"
        remedy = "Restore it, or run `shadow reconcile` again with this folder as --out."
        raise InputError(Problem(f"It is damaged: {cause}.", remedy, str(folder))) from error
