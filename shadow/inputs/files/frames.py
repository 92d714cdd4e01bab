"""Parquet files and DataFrames, as text. The header counts as line 1, as it would in a CSV."""

from __future__ import annotations

import hashlib
from datetime import timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shadow.common.problems import InputError, Problem
from shadow.inputs.files import limits
from shadow.inputs.files.chunks import Chunk, check_width, duration_text
from shadow.inputs.files.containers import File, unreadable


def parquet_chunks(file: File) -> tuple[list[Chunk], set[str]]:
    """The file's rows, and the names of its columns of INT96 stamps."""
    import pyarrow.parquet as parquet

    try:
        with file.open() as stream:
            reader = parquet.ParquetFile(stream)
            about = reader.metadata
            check_width(file.name, about.num_columns)
            size = sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups))
            if about.num_rows > limits.ROWS or about.num_rows * about.num_columns > limits.PARQUET_CELLS:
                size = limits.FILE_BYTES + 1
            chunks: list[Chunk] = []
            line = 2
            for batch in reader.iter_batches(use_threads=False) if size <= limits.FILE_BYTES else []:
                chunks.append(Chunk([_text(column) for column in batch.columns], np.arange(line, line + len(batch))))
                line += len(batch)
                if sum(column.nbytes for chunk in chunks for column in chunk.columns) > limits.FILE_BYTES:
                    size = limits.FILE_BYTES + 1
                    break
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError, KeyError) as error:
        raise InputError(unreadable(file.name, error)) from error
    if size > limits.FILE_BYTES:
        raise InputError(Problem("Unpacked, it is over the size limit for one table.", "Split it by month.", file.name))
    int96 = {column.name for column in reader.schema if column.physical_type == "INT96"}
    unzoned = {field.name for field in reader.schema_arrow if not getattr(field.type, "tz", None)}
    return _without_repeats(reader.schema_arrow.names, chunks), int96 & unzoned


def frame_chunks(file: File) -> list[Chunk]:
    frame = file.frame
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    check_width(file.name, frame.shape[1])
    columns = [_series_text(frame.iloc[:, n]) for n in range(frame.shape[1])]
    header = [str(name) for name in frame.columns]
    digest = hashlib.sha256("\0".join(header).encode(errors="replace"))
    for column in columns:
        digest.update(pc.binary_join(pa.ListArray.from_arrays([0, len(column)], column), "\0")[0].as_buffer())
    file.given.sha256 = digest.hexdigest()
    body = [Chunk(columns, np.arange(2, len(frame) + 2))] if columns and len(frame) else []
    return _without_repeats(header, body)


def _without_repeats(header: list[str], body: list[Chunk]) -> list[Chunk]:
    """An index often repeats a column, under its name or under none."""

    def repeats(at: int, other: int) -> bool:
        is_named_alike = header[at].casefold() == header[other].casefold() or header[at].startswith("__index_level_")
        return is_named_alike and all(chunk.columns[at].equals(chunk.columns[other]) for chunk in body)

    kept = [at for at in range(len(header)) if not any(repeats(at, other) for other in range(at))]
    rows = [Chunk([chunk.columns[at] for at in kept], chunk.lines) for chunk in body]
    return [Chunk.of_rows([[header[at] for at in kept]], [1]), *rows]


def _series_text(series: Any) -> pa.Array:
    try:
        column = pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        texts = (str(value).encode(errors="replace").decode() for value in series)
        column = pa.array([None if gap else text for text, gap in zip(texts, series.isna(), strict=True)], pa.string())
    return _text(column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column)


def _text(column: pa.Array) -> pa.Array:
    """A column that nobody reads may be of any type, so none is refused here."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    try:
        if pa.types.is_timestamp(column.type):
            encoded = column.dictionary_encode()
            stamps = pa.array([stamp.isoformat() for stamp in encoded.dictionary.to_pylist()], pa.string())
            return stamps.take(encoded.indices).fill_null("")
        if not pa.types.is_duration(column.type) and not isinstance(column.type, pa.BaseExtensionType):
            text = pc.cast(column, pa.string()).fill_null("")
            text.validate(full=True)
            return text
    except (pa.ArrowException, OverflowError, ValueError):
        pass
    return pa.array([_cell_text(cell) for cell in column], pa.string())


def _cell_text(cell: pa.Scalar) -> str:
    try:
        value = cell.as_py()
    except (pa.ArrowException, OverflowError, ValueError):
        return f"a value of type {cell.type}"
    if isinstance(value, timedelta):
        return duration_text(value)
    return "" if value is None else f"0x{value.hex()}" if isinstance(value, bytes) else str(value)
