"""Parquet files and DataFrames, as text. The header counts as line 1, as it would in a CSV."""

from __future__ import annotations

import hashlib
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shadow.inputs.files import limits
from shadow.inputs.files.chunks import Chunk, check_width
from shadow.inputs.files.containers import File, unreadable
from shadow.model.problems import InputError, Problem


def parquet_chunks(file: File) -> list[Chunk]:
    import pyarrow.parquet as parquet

    try:
        with file.open() as stream:
            reader = parquet.ParquetFile(stream)
            about = reader.metadata
            check_width(file.name, about.num_columns)
            size = sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups))
            if about.num_rows > limits.ROWS or about.num_rows * about.num_columns > limits.PARQUET_CELLS:
                size = limits.FILE_BYTES + 1
            chunks, line = [Chunk.of_rows([reader.schema_arrow.names], [1])], 2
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
    return chunks


def frame_chunks(file: File) -> list[Chunk]:
    frame = file.frame
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    check_width(file.name, frame.shape[1])
    columns = [_series_text(frame.iloc[:, n]) for n in range(frame.shape[1])]
    header = [str(name) for name in frame.columns]
    digest = hashlib.sha256("\0".join(header).encode(errors="replace"))
    for column in columns:
        digest.update(pc.binary_join(pa.ListArray.from_arrays([0, len(column)], column), "\0")[0].as_buffer())
    file.given.sha256 = digest.hexdigest()
    body = [Chunk(columns, np.arange(2, len(frame) + 2))] if columns and len(frame) else []
    return [Chunk.of_rows([header], [1]), *body]


def _series_text(series: Any) -> pa.Array:
    try:
        column = pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        column = pa.array([None if gap else str(value) for value, gap in zip(series, series.isna(), strict=True)])
    return _text(column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column)


def _text(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_timestamp(column.type):
        encoded = column.dictionary_encode()
        column = pa.array([stamp.isoformat() for stamp in encoded.dictionary.to_pylist()], pa.string()).take(
            encoded.indices
        )
    elif pa.types.is_nested(column.type):
        column = pa.array([str(value) for value in column.to_pylist()], pa.string())
    text = pc.cast(column, pa.string()).fill_null("")
    text.validate(full=True)
    return text
