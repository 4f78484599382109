"""The CSV file of `replay --trace`."""

from typing import BinaryIO

import numpy as np
import polars as pl

from monitor.protection.types import PHASES, Trace
from monitor.studies.reports.spreadsheet import as_text


class TraceWriter:
    """Every cable has the same columns; one that it has no value for stays empty."""

    def __init__(self, file: BinaryIO, *, name_cables: bool) -> None:
        self._file = file
        self._name_cables = name_cables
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
            },
            nan_to_null=True,
        )
        if np.isnan(trace.currents_a).any():  # The row that begins an outage is no sample.
            table = table.filter(pl.any_horizontal(pl.col("ia", "ib", "ic").is_not_null()))
        if self._name_cables:
            table = table.with_columns(cable=pl.lit(as_text(cable)))
        self._file.write(table.write_csv(include_header=self._header_due).encode())
        self._header_due = False
