"""When something happened in a replay."""

from datetime import UTC, datetime, timedelta

from monitor.studies.reports.text import clock_time


def moment(start: datetime | None, time_s: float) -> str:
    """On the logger's clock if the load has dates, to the millisecond in a fault record; else elapsed time."""
    if start is None:
        return clock_time(time_s)
    since = timedelta(seconds=time_s)
    at = (start.astimezone(UTC) + since).astimezone(start.tzinfo) if start.tzinfo else start + since
    return at.replace(tzinfo=None).isoformat(" ", "milliseconds" if 0 < time_s < 10 else "seconds")
