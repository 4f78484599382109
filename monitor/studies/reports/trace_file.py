"""The CSV or Parquet file of `replay --trace`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

import numpy as np
import polars as pl

from monitor.protection.types import PHASES, Trace
from monitor.studies.reports.spreadsheet import as_text


@contextmanager
def writing_trace(file: BinaryIO, *, name_cables: bool) -> Iterator[Callable[[str, Trace], None]]:
    """Gives what to call with each piece of the trace. The file's name decides its form."""
    if Path(file.name).suffix.lower() != ".parquet":
        yield _CsvWriter(file, as_text if name_cables else None).write
        return
    # Parquet is written in one go, so the rows wait on disk.
    with TemporaryDirectory(prefix="cablewatch-", ignore_cleanup_errors=True) as folder:
        waiting = Path(folder) / "trace.csv"
        with waiting.open("wb") as text:
            yield _CsvWriter(text, str if name_cables else None).write
        rows = pl.scan_csv(waiting, infer_schema=False, glob=False)
        rows.with_columns(pl.exclude("cable").cast(pl.Float64)).sink_parquet(file)


class _CsvWriter:
    """Every cable has the same columns; one that it has no value for stays empty."""

    def __init__(self, file: BinaryIO, cable_cell: Callable[[str], str] | None) -> None:
        self._file = file
        self._cable_cell = cable_cell
        self._header_due = True

    def write(self, cable: str, trace: Trace) -> None:
        none = np.full(len(trace.time_s), np.nan)
        cores_c = [*trace.cores_c.T, none, none, none]
        temperatures_c = {
            "conductor_c": trace.conductor_c,
            "exponential_c": trace.exponential_c,
            "surface_c": none if trace.surface_c is None else trace.surface_c,
            **{f"core_{phase}_c": cores_c[index] for index, phase in enumerate(PHASES)},
            "ambient_c": trace.ambient_c,
        }
        table = pl.DataFrame(
            {
                "time_s": trace.time_s,
                **{name: values.round(4) for name, values in temperatures_c.items()},
                **{f"i{phase}": trace.currents_a[:, index] for index, phase in enumerate(PHASES)},
                "life_consumed": trace.life_consumed,
                "floor_c": trace.floor_c.round(4),
            },
            nan_to_null=True,
        )
        if np.isnan(trace.currents_a).any():  # The row that begins an outage is no sample.
            table = table.filter(pl.any_horizontal(pl.col("ia", "ib", "ic").is_not_null()))
        if self._cable_cell:
            table = table.with_columns(cable=pl.lit(self._cable_cell(cable)))
        self._file.write(table.write_csv(include_header=self._header_due).encode())
        self._header_due = False
