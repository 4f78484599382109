"""Column names as they stand in messages and in flags."""

import re
import shlex
from collections.abc import Collection, Iterable

SHELL_SPECIALS = re.compile(r'["$`\\!]')
"""What double quotes do not protect."""


def listed(names: Iterable[str], most: int = 24) -> str:
    found = [repr(name if len(name) <= 80 else name[:77] + "...") for name in dict.fromkeys(names)]
    return ", ".join(found[:most]) + (f" and {len(found) - most:,} more" if len(found) > most else "")


def quoted(text: str) -> str:
    """For a shell: Windows's too, wherever double quotes will do."""
    if all(c.isalnum() or c in "_-.,=" for c in text):
        return text
    return shlex.quote(text) if SHELL_SPECIALS.search(text) else f'"{text}"'


def split_unit(reference: str, names: Collection[str]) -> tuple[str, str | None]:
    """A user's "NAME [unit]" as its two parts, unless a column is called just that."""
    parts = re.fullmatch(r"(.+?)\s*\[([^\[\]]+)\]", reference.strip())
    if not parts or reference.strip().casefold() in map(str.casefold, names):
        return reference.strip(), None
    return parts[1], parts[2]
