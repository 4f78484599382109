"""What a user can say about a load file that does not explain itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]

Progress = Callable[[int, int | None], None]
"""Takes the bytes read so far and, where it is known, their total."""


def no_progress(done: int, total: int | None) -> None:
    pass


@dataclass(frozen=True)
class FileOptions:
    """Each field is the flag of the same name. A column is a name or a number from 1, then any "[unit]"."""

    time_column: str | None = None
    """One column, or "DATE,TIME"."""
    current_columns: tuple[str, ...] = ()
    """Each is one to three columns with commas between, after an optional "CABLE="."""
    ambient_column: str | None = None
    conductor_column: str | None = None
    surface_column: str | None = None
    name_columns: tuple[str, ...] = ()
    """In a long file, the columns that say what each row is about; or "none"."""
    current_scale: float | None = None
    mva: str | None = None
    """The column of three-phase apparent power to derive current from."""
    kv: str | None = None
    """The line-to-line voltage for that: a column, or a quantity such as "11 kV"."""
    date_order: DateOrder | None = None
    timezone: str | None = None
    decimal: DecimalMark | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None
