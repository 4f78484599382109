"""The one error that means "the user's input is wrong", and the wording that goes with it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the place and the cause; commands print it and exit with 2."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def unknown(what: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, suggesting the nearest one."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    if nearest := get_close_matches(name.casefold(), by_folded, n=1):
        return InputError(f"unknown {what} {name!r}; did you mean {by_folded[nearest[0]]!r}?")
    if not by_folded:
        return InputError(f"unknown {what} {name!r}; none is defined")
    listed = ", ".join(list(by_folded.values())[:20]) + (", ..." if len(by_folded) > 20 else "")
    return InputError(f"unknown {what} {name!r}; choose from {listed}")
