"""The answer to a Prometheus range query as a long table: a row for each point, a column for each label."""

import re
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

from monitor.protection.types import InputError
from monitor.recordings.options import FileOptions
from monitor.recordings.table import Table, named_table, write_rows

ANSWER = re.compile(r'"(?:resultType|errorType)"\s*:|"metric"\s*:\s*\{[^{}]*\}\s*,\s*"values"\s*:')
"""The HTTP API's answer, or its bare list of series, as promtool prints it."""


def range_table(answers: list[Any], options: FileOptions, resources: ExitStack) -> Table:
    """Several answers may follow each other, as a long history takes several queries."""
    try:
        series = [each for answer in answers for each in _series(answer)]
        for each in series:
            each["metric"].setdefault("__name__", "value")  # A function drops the name.
        labels = list(dict.fromkeys(label for each in series for label in each["metric"]))
        rows = write_rows(
            (
                [time_s, value, *(each["metric"].get(label) for label in labels)]
                for each in series
                for time_s, value in each.get("values", ())
            ),
            resources,
        )
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError("is not shaped like the answer to a Prometheus range query") from None
    if not rows.size:
        raise InputError("is the answer to a Prometheus query that found no points")
    names = ["timestamp", "value", *("metric" if label == "__name__" else label for label in labels)]
    table = named_table(names, rows, options, "point")
    table.naming = list(range(2, len(names)))
    table.notes += [
        f"Prometheus warned: {text}" for answer in answers for text in answer.get("warnings") or ()
    ]
    return table


def _series(answer: dict[str, Any]) -> Iterator[dict[str, Any]]:
    if answer.get("status") == "error":
        raise InputError(f"is an error from Prometheus: {answer.get('error')}")
    data = answer.get("data", answer)
    if data.get("resultType", "matrix") != "matrix":
        raise InputError("is the answer to a Prometheus instant query; ask /api/v1/query_range")
    yield from data["result"] if "resultType" in data else [data]
