"""Parquet files."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.formats.sheet import Row, Sheet, check_size, headed_sheet, needed

_BATCH_CELLS = 200_000
_CELL_LENGTH = 100  # a text that is stored once may stand in every row


def read_parquet(data: bytes, source: str) -> list[Sheet]:
    arrow = needed("pyarrow", "Parquet", source)
    parquet = needed("pyarrow.parquet", "Parquet", source)
    faults = (arrow.ArrowException, OSError, UnicodeError)
    try:
        about = parquet.read_metadata(arrow.BufferReader(data))
        groups = [about.row_group(i) for i in range(about.num_row_groups)]
        parts = (group.column(i) for group in groups for i in range(group.num_columns))
        size = sum(part.total_uncompressed_size for part in parts)
        check_size(source, size, about.num_rows, about.num_columns)
        paths = [about.schema.column(i).path for i in range(about.num_columns)]
        file = parquet.ParquetFile(arrow.BufferReader(data), read_dictionary=paths)
        names = _flat(file.schema_arrow.empty_table()).column_names
    except faults as error:
        raise _damaged(source, error) from None

    def rows() -> Iterator[Row]:
        line = 0
        try:
            for batch in file.iter_batches(max(_BATCH_CELLS // max(len(names), 1), 1)):
                table = _flat(arrow.Table.from_batches([batch]))
                columns = [_texts(arrow, each.combine_chunks()) for each in table.columns]
                for cells in zip(*columns, strict=True):
                    line += 1
                    yield line, list(cells)
        except faults as error:
            raise _damaged(source, error) from None

    # The row numbers that pandas adds are nameless in its CSV files too.
    return [headed_sheet("", ["" if n.startswith("__index_level") else n for n in names], rows)]


def _flat(table: Any) -> Any:
    """With the fields of structures as columns, under dotted names."""
    while (flatter := table.flatten()).column_names != table.column_names:
        table = flatter
    return table


def _texts(arrow: Any, column: Any) -> list[str]:
    kind, types = column.type, arrow.types
    if types.is_dictionary(kind):
        words = [word[:_CELL_LENGTH] for word in _texts(arrow, column.dictionary)]
        return ["" if i is None else words[i] for i in column.indices.to_pylist()]
    if types.is_nested(kind) or types.is_binary(kind) or types.is_large_binary(kind):
        return [""] * len(column)
    if types.is_duration(kind):
        return ["" if n is None else f"{n} {kind.unit}" for n in column.cast("int64").to_pylist()]
    if types.is_timestamp(kind):
        column = column.cast(arrow.timestamp(kind.unit))  # in UTC, which needs no list of zones
    return [text.replace("\0", "") for text in column.cast("string").fill_null("").to_pylist()]


def _damaged(source: str, error: Exception) -> InputError:
    return InputError(f"{source}: not a readable Parquet file ({str(error).splitlines()[0][:100]})")
