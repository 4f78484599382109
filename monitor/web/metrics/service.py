"""The daemon's own metrics."""

from collections.abc import Callable
from importlib.metadata import version

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, Info, ProcessCollector
from prometheus_client import disable_created_metrics as drop_created_series
from prometheus_client import generate_latest as render

from monitor.protection.types.view import SERVICE_ALARMS, SiteView

DELAYS_S = (0.001, 0.0025, 0.005, 0.01, 0.015, 0.02, 0.03, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)


class ServiceMetrics:
    def __init__(self) -> None:
        drop_created_series()  # type: ignore[no-untyped-call]
        registry = self._registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        Info("cablewatch_build", "The running version.", registry=registry).info(
            {"version": version("cablewatch")}
        )
        self.loop_lag = Histogram(
            "cablewatch_loop_lag_seconds",
            "How late the protection loop's tick ran.",
            buckets=DELAYS_S,
            registry=registry,
        )
        self.alarm_latency = Histogram(
            "cablewatch_alarm_latency_seconds",
            "From the sample or tick that changed an alarm until it was stored, and until the broker had it.",
            ["stage"],
            buckets=DELAYS_S,
            registry=registry,
        )
        for stage in ("stored", "published"):  # From zero, so that a rate counts the first alarm too.
            self.alarm_latency.labels(stage)
        self.output_up = Gauge(
            "cablewatch_output_up", "1 while the output is connected.", ["output"], registry=registry
        )
        self.events_queued = Gauge(
            "cablewatch_output_queued_events",
            "Events that wait for the output.",
            ["output"],
            registry=registry,
        )
        self.events_dropped = Counter(
            "cablewatch_output_dropped_events",
            "Events pushed out of a full queue.",
            ["output"],
            registry=registry,
        )
        self.task_failures = Counter(
            "cablewatch_task_failures",
            "Inputs and outputs restarted after a fault of ours.",
            registry=registry,
        )
        self.samples_dropped = Counter(
            "cablewatch_unprotected_samples_dropped",
            "Samples for which there was no room while their cables were not yet protected.",
            registry=registry,
        )
        self._cables = Gauge("cablewatch_cables", "Cables being monitored.", registry=registry)
        self._alarms = Gauge(
            "cablewatch_service_alarm",
            "1 while the daemon's own alarm is active.",
            ["alarm"],
            registry=registry,
        )

    def render(self, view: SiteView) -> bytes:
        self._cables.set(len(view.names))
        for alarm in SERVICE_ALARMS:
            self._alarms.labels(alarm).set(alarm in view.service_alarms)
        return render(self._registry)


class OutputMetrics:
    """Implements OutputHealth."""

    def __init__(self, metrics: ServiceMetrics, output: str) -> None:
        self._metrics, self._output = metrics, output

    def set_up(self, up: bool) -> None:
        self._metrics.output_up.labels(self._output).set(up)

    def watch_queue(self, length: Callable[[], int]) -> None:
        self._metrics.events_queued.labels(self._output).set_function(length)

    def count_dropped(self, events: int) -> None:
        self._metrics.events_dropped.labels(self._output).inc(events)

    def count_published(self, delay_s: float) -> None:
        self._metrics.alarm_latency.labels("published").observe(delay_s)

    def withdraw(self) -> None:
        """A reload has removed the output."""
        self._metrics.output_up.remove(self._output)
