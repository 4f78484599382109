"""A Parquet file as a table. The fields of a struct, and the items of a list, are joined to its name with dots."""

from contextlib import ExitStack

import polars as pl

from monitor.protection.types import InputError
from monitor.recordings.options import FileOptions
from monitor.recordings.source import Source, require_plausible_packing, scratch_file
from monitor.recordings.table import MOST_COLUMNS, Table, named_table

_CELLS_AT_ONCE = 1 << 20
_MOST_PACKING = 2000
"""Of the rows as text. Parquet stores even times and a steady current in next to nothing."""


def read_parquet(source: Source, options: FileOptions, resources: ExitStack) -> Table:
    file = scratch_file(resources)
    try:
        source.file.seek(0)
        rows = pl.scan_parquet(source.file)
        columns = enumerate(rows.collect_schema().items())
        cells = [cell for at, (name, kind) in columns for cell in _cells(rows, pl.nth(at), name, kind)]
        if not 0 < len(cells) <= MOST_COLUMNS:
            raise InputError(f"has {len(cells):,} columns; the limit is {MOST_COLUMNS:,}")
        plain = rows.select(cell.alias(str(index)) for index, (_, cell) in enumerate(cells))
        for batch in plain.collect_batches(chunk_size=_CELLS_AT_ONCE // len(cells)):
            file.write(batch.write_csv(include_header=False).encode())
            require_plausible_packing(file.tell(), source.size, _MOST_PACKING)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise InputError(f"is a Parquet file that cannot be read ({str(error).splitlines()[0]})") from None
    return named_table([name for name, _ in cells], Source(file), options, "row")


def _cells(rows: pl.LazyFrame, column: pl.Expr, name: str, kind: pl.DataType) -> list[tuple[str, pl.Expr]]:
    """One column as those that CSV can hold, with their names."""
    if isinstance(kind, pl.Struct):
        parts = [(column.struct[at], field.name, field.dtype) for at, field in enumerate(kind.fields)]
    elif isinstance(kind, pl.List | pl.Array):
        items = column.cast(pl.List(kind.inner))
        count = min(rows.select(items.list.len().max()).collect().item() or 0, MOST_COLUMNS + 1)
        parts = [(items.list.get(at, null_on_oob=True), str(at + 1), kind.inner) for at in range(count)]
    elif isinstance(kind, pl.Duration):
        return [(f"{name} [s]", column.dt.total_microseconds() / 1e6)]
    elif isinstance(kind, pl.Binary):
        return []
    elif kind.is_numeric() or kind.is_temporal():
        return [(name, column)]
    else:
        return [(name, column.cast(pl.String, strict=False).str.replace_all(r"\s+", " "))]
    return [cell for part, key, inner in parts for cell in _cells(rows, part, f"{name}.{key}", inner)]  # type: ignore[arg-type]
