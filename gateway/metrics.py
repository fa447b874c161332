"""The Prometheus metrics. Their names and labels are a public interface."""

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
)

from gateway.line import tables
from gateway.line.records import JobRecord, JobState, Outcome, Record, TrayRecord
from gateway.plans import VERSION
from plc.layout import Move
from vision.occupancy import Verdict

disable_created_metrics()  # type: ignore[no-untyped-call]


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(f"plugpath_{name}_total", text, labels, registry=registry)

        def gauge(name: str, text: str, *labels: str) -> Gauge:
            return Gauge(f"plugpath_{name}", text, labels, registry=registry)

        def histogram(name: str, text: str, *buckets: float) -> Histogram:
            return Histogram(f"plugpath_{name}", text, buckets=buckets, registry=registry)

        gauge("build_info", "Always 1; the label gives the version.", "version").labels(
            VERSION
        ).set(1)
        self.plc_up = gauge("plc_up", "1 while the PLC is connected and its heartbeat moves.")
        self.ready = gauge("ready", "1 while the gateway can drive the line, as /readyz reports.")
        self.connections = counter("plc_connections", "Connections made to the PLC.")
        self.journal_up = gauge("journal_up", "0 while a full disk or damage holds back all jobs.")
        self.journal_size = gauge("journal_size_bytes", "What the journal's rows take on the disk.")
        self.vision_up = gauge("vision_up", "0 while the vision source reports a fault.")
        self.tasks = gauge("tasks", "The service's asyncio tasks. A steady rise is a leak.")
        self._trays = counter("trays", "Target trays finished.")
        self._unsure = counter("unsure_trays", "Finished target trays with unknown cells.")
        self._supplies = counter("supply_trays", "Supply trays used up.")
        self._seedlings = counter("seedlings", "Seedlings placed.")
        self._culls = counter("culls", "Weak plugs removed.")
        self._missed = counter("missed_picks", "Picks that came up empty.")
        self._travel = counter("travel_meters", "Distance that the head travelled in jobs.")
        self._fixed_order = counter(
            "fixed_order_travel_meters", "Distance that fixed order would have needed for them."
        )
        self._jobs = counter("jobs", "Jobs by how they ended.", "outcome")
        self._results = counter("occupancy_results", "Results of the vision station.", "result")
        self._length = histogram(
            "path_length_meters",
            "Distance that the head travelled for one target tray.",
            *(1, 2, 3, 5, 7.5, 10, 15, 20, 30, 50, 75, 100, 200),
        )
        self._cycle = histogram(
            "cycle_duration_seconds",
            "Time that the gantry worked on one target tray, as the PLC measured it.",
            *(5, 10, 15, 20, 30, 45, 60, 90, 120, 180, 300, 600, 1200),
        )
        self._planning = histogram(
            "planning_duration_seconds",
            "Time to compute the route of one job.",
            *(0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10),
        )
        for state in JobState:
            if not state.is_open:
                self._jobs.labels(state)
        for verdict in Verdict:
            self._results.labels(verdict)

    def count_result(self, verdict: Verdict) -> None:
        self._results.labels(verdict).inc()

    def count(self, record: Record) -> None:
        """Takes each record as it reaches the journal, which happens once in each state."""
        if isinstance(record, JobRecord):
            self._count_job(record)
        elif isinstance(record, TrayRecord):
            self._count_tray(record)

    def _count_job(self, job: JobRecord) -> None:
        if job.state is JobState.OFFERED:
            self._planning.observe(job.planning_seconds)
        if job.state.is_open:
            return
        self._jobs.labels(job.state).inc()
        self._seedlings.inc(len(tables.cells(job.done, Move.PLACE)))
        self._culls.inc(len(tables.cells(job.done, Move.CULL)))
        self._travel.inc(job.travel_mm / 1000)
        self._fixed_order.inc(job.travel_mm * job.fixed_order_ratio / 1000)
        if job.state is JobState.MISSED and job.stopped_at and job.stopped_at.move == Move.PICK:
            self._missed.inc()

    def _count_tray(self, tray: TrayRecord) -> None:
        if tray.outcome is Outcome.USED_UP:
            self._supplies.inc()
        elif tray.outcome in (Outcome.COMPLETE, Outcome.UNSURE):
            self._trays.inc()
            self._unsure.inc(tray.outcome is Outcome.UNSURE)
            self._length.observe(tray.travel_mm / 1000)
            self._cycle.observe(tray.working_seconds)
