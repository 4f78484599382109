"""From a path to tracks."""

import sys
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np
import polars as pl

from monitor.inputs.files.options import FileOptions, Progress
from monitor.inputs.files.spool import Rows, Spool
from monitor.inputs.files.track import Quality, Track
from monitor.protection.types import MAX_PLAUSIBLE_A, InputError


def read_tracks(
    path: Path, cables: Sequence[str], options: FileOptions, progress: Progress, resources: ExitStack
) -> dict[str, Track]:
    try:
        frame = pl.read_csv(
            sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes(), infer_schema=False
        )
    except pl.exceptions.PolarsError as error:
        raise InputError(f"is not a CSV file: {error}") from None
    currents = [str(name) for name in ("ia", "ib", "ic", "current") if name in frame.columns][:3]
    if "time_s" not in frame.columns or not currents:
        raise InputError("line 1: needs the columns time_s, and ia,ib,ic or current")
    names = ["time_s", *currents, *(["ambient_c"] if "ambient_c" in frame.columns else [])]
    table = frame.select(pl.col(names).cast(pl.Float64, strict=False)).to_numpy().T
    table = table[:, np.isfinite(table[0])]
    amperes = table[1 : 1 + len(currents)]
    amperes[:] = np.where(np.abs(amperes) <= MAX_PLAUSIBLE_A, np.abs(amperes), np.nan)
    spool = Spool(resources.enter_context(TemporaryFile()), len(currents), len(names) - 1)  # noqa: SIM115
    spool.add(Rows(np.rint(table[0] * 1e6).astype(np.int64), table[1:]))
    if not spool.runs or not spool.runs[0].loaded:
        raise InputError("has no row with a time and a usable current")
    first_us, last_us = spool.runs[0].loaded_span_us
    track = Track(
        spool.runs[0].loaded,
        (last_us - first_us) / 1e6,
        0.0,
        spool.usual_spacing_us() / 1e6,
        None,
        Quality(rows=table.shape[1], repeats_merged=spool.repeats, columns={"current": currents}),
        spool,
        first_us,
        range(len(currents)),
        {"ambient": len(currents)} if "ambient_c" in names else {},
    )
    return dict.fromkeys(cables, track)
