"""Parquet files, as pandas, Polars and MATLAB write them. Only the columns that can matter are read."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from exact.base import limits
from exact.base.errors import InputError, quoted
from exact.model.problem import ProblemData
from svocert._files.base.arrays import UNREAD, check_size, library
from svocert._files.base.contents import Entry
from svocert._files.logs.array_table import ArrayTable, Variable, stacked
from svocert._files.logs.columns import folded, known_names, may_matter

_PAGE_HEADERS = 1000
"""Bytes that a column may take in each group of rows, beside its values."""


def _is_text(kind: Any) -> bool:
    from pyarrow import types

    kind = kind.value_type if types.is_dictionary(kind) else kind
    return str(kind) in ("string", "large_string", "string_view")


def _array(column: Any) -> Any:
    from pyarrow import types

    kind = column.type
    plain = types.is_floating(kind) or (types.is_integer(kind) and not column.null_count)
    if plain or types.is_timestamp(kind) or types.is_duration(kind):
        # A time with a zone is stored, and arrives here, in UTC.
        return column.to_numpy()
    if types.is_dictionary(kind):
        # The rows share each text, however often it is repeated.
        parts = [np.empty(0, dtype=object)]
        for chunk in column.chunks:
            words = np.array([*chunk.dictionary.to_pylist(), None], dtype=object)
            parts.append(words[chunk.indices.cast("int64").fill_null(-1).to_numpy()])
        return np.concatenate(parts)
    cells = np.fromiter(column.to_pylist(), dtype=object)
    matrix = stacked(cells) if types.is_nested(kind) else None
    return cells if matrix is None else matrix


def _chunks(metadata: Any) -> dict[str, list[Any]]:
    """Return the metadata of the stored pieces of each column, by its path."""
    chunks: dict[str, list[Any]] = {}
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        for chunk in map(group.column, range(group.num_columns)):
            chunks.setdefault(chunk.path_in_schema, []).append(chunk)
    return chunks


def _chosen(file: Any, chunks: dict[str, list[Any]], problem: ProblemData) -> Iterator[Entry]:
    """Yield the problem's columns, and those that may be a clock."""
    from pyarrow import types

    rows, known, matters = file.metadata.num_rows, known_names(problem), may_matter(problem)
    for field in file.schema_arrow:
        name, nested = field.name, types.is_nested(field.type)
        paths = [path for path in chunks if path.startswith(f"{name}.")] if nested else [name]
        own = [chunk for path in paths for chunk in chunks.get(path, ())]
        values = sum(chunk.num_values for chunk in own)
        size = sum(chunk.total_uncompressed_size for chunk in own)
        if nested:
            wanted = folded(name) in known
            if wanted and values > rows * limits.DIMENSION:
                raise InputError(
                    f"column {quoted(name)} has lists past the limit of {limits.DIMENSION} entries"
                )
        else:
            short = size <= rows * limits.TIME_TEXT + len(own) * _PAGE_HEADERS
            wanted = matters(name, True) or types.is_temporal(field.type) or (_is_text(field.type) and short)
        if wanted:
            yield Entry(name, size, values, plain=True)


def _range_index(file: Any) -> Iterator[tuple[str, Any]]:
    """Yield an evenly spaced index of whole numbers, which pandas keeps only in the metadata."""
    schema = file.schema_arrow
    for index in (schema.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(index, dict) and index.get("kind") == "range" and index["name"] is not None:
            name, steps = str(index["name"]), range(index["start"], index["stop"], index["step"])
            # A tool that drops rows may leave the metadata as it was.
            if len(steps) == file.metadata.num_rows and name not in schema.names:
                check_size([Entry(name, 0, len(steps), plain=True)])
                yield name, np.arange(steps.start, steps.stop, steps.step)


def parquet_table(path: Path, problem: ProblemData, outputs: bool) -> ArrayTable:
    """Open such a file. A column of lists is a matrix, and pandas' index is a column like the others."""
    with library(".parquet", needs_extra="is a Parquet file"):
        from pyarrow.parquet import ParquetFile

        with ParquetFile(path) as file:
            schema, chunks = file.schema_arrow, _chunks(file.metadata)
            chosen = list(_chosen(file, chunks, problem))
            check_size(chosen)
            index = list(_range_index(file))
        coded = [name for name, own in chunks.items() if all(chunk.has_dictionary_page for chunk in own)]
        with ParquetFile(path, read_dictionary=coded) as file:
            table = file.read(list(dict.fromkeys(entry.name for entry in chosen)), use_threads=False)
        columns = [
            *zip(table.column_names, map(_array, table.columns), strict=True),
            *((name, UNREAD) for name in schema.names if name not in table.column_names),
            *index,
        ]
    order = {name: i for i, name in enumerate(schema.names)}
    columns.sort(key=lambda column: order.get(column[0], len(schema.names)))
    variables = [Variable(name, values, by_rows=True, table_column=True) for name, values in columns]
    return ArrayTable(variables, problem, outputs)
