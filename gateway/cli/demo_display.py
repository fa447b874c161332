"""This module prints the output of `plugpath demo`."""

from typing import Self

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn

from gateway.config.connection import describe_connection
from gateway.config.schema import Config
from gateway.line.ledger import Record
from gateway.line.records import JobRecord, JobState, Outcome, TrayRecord
from plc.sim.report import VIOLATIONS, Report
from vision.occupancy import TrayKind


class Display:
    """The display shows a progress bar and one line for each tray, and then a summary."""

    def __init__(self, trays: int | None, *, is_day: bool = False) -> None:
        self._endless, self._is_day = trays is None, is_day
        self._console = Console(highlight=False, markup=False, soft_wrap=True)
        self._progress = Progress(
            SpinnerColumn(),
            TextColumn("{task.description}"),
            BarColumn(),
            MofNCompleteColumn(),
            console=self._console,
            transient=True,
            disable=not self._console.is_terminal,
        )
        self._bar = self._progress.add_task("Starting the simulator", total=trays)
        self._targets: list[TrayRecord] = []
        self._supplies: dict[int, TrayRecord] = {}
        self._unfinished: TrayRecord | None = None
        self._planning_seconds: list[float] = []

    def __enter__(self) -> Self:
        self._progress.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._progress.stop()

    def introduce(self, config: Config, speed: float, url: str) -> None:
        recipe = config.recipes[min(config.recipes)]
        count = len(config.machine.grippers)
        head = f" with {count} grippers" if count > 1 else ""
        work = "Playing a short day" if self._is_day else f"Filling {recipe.name}"
        title = f"{work}{head} at {speed:g} times real time."
        self._console.print(title, style="bold")
        self._console.print(f"Simulated PLC: {describe_connection(config.plc)}")
        self._console.print(f"Live page:     {url}/")
        self._console.print(f"Metrics:       {url}/metrics")
        slower = "option --speed 10" if self._is_day else "options --keep-running --speed 3"
        watch = f"For more time to watch the page, add the {slower}"
        self._console.print("Ctrl-C ends the demo.\n" if self._endless else f"{watch}\n")

    def tell(self, sentence: str) -> None:
        self._console.print(sentence, style="cyan")

    def show(self, record: Record) -> None:
        if isinstance(record, JobRecord) and record.state is JobState.OFFERED:
            self._planning_seconds.append(record.planning_seconds)
            self._progress.update(self._bar, description=f"Filling tray {record.header.target}")
        elif isinstance(record, TrayRecord) and record.kind is TrayKind.SUPPLY:
            self._show_supply(record)
        elif isinstance(record, TrayRecord) and record.outcome in (
            Outcome.COMPLETE,
            Outcome.UNSURE,
        ):
            if not record.is_passed_on:
                self._targets.append(record)
            self._progress.advance(self._bar)
            unsure = ", set aside as unsure" if record.outcome is Outcome.UNSURE else ""
            self._console.print(
                f"Tray {record.number:>3}: {record.seedlings:>3} gaps filled, "
                f"{record.culls} culled, path {record.travel_mm / 1000:5.2f} m, "
                f"cycle {record.working_seconds:5.1f} s{unsure}"
            )
        elif isinstance(record, TrayRecord) and record.seedlings:
            self._unfinished = record if record.cells.gaps else None

    def _show_supply(self, supply: TrayRecord) -> None:
        self._supplies[supply.number] = supply
        if supply.outcome is Outcome.USED_UP:
            when = f" in the middle of tray {self._unfinished.number}" if self._unfinished else ""
            text = f"Supply tray {supply.number} used up{when}: supply change."
            self._console.print(text, style="yellow")
            self._progress.update(self._bar, description="Changing the supply tray")

    def summarise(self, report: Report) -> None:
        if not (trays := len(self._targets)):
            self._console.print("Stopped before the first tray was finished.")
            return
        metres = sum(tray.travel_mm for tray in self._targets) / 1000
        seconds = sum(tray.working_seconds for tray in self._targets)
        seedlings = sum(tray.seedlings for tray in self._targets)
        planning_ms = 1000 * sum(self._planning_seconds) / len(self._planning_seconds)
        violations = sum(getattr(report, name) for name in VIOLATIONS)
        rows = {
            "Trays filled": f"{trays}, with {seedlings} seedlings",
            "Path length": f"{metres:.2f} m, {metres / trays:.2f} m per tray",
            "Cycle time": f"{seconds / trays:.1f} s per tray",
            "Plants per hour": f"{3600 * seedlings / (seconds or 1):,.0f} while the head works",
            "Planning time": f"{planning_ms:.0f} ms per route",
            "Saving over fixed order": self._saving(),
            "Violations": f"{violations}, counted by the simulator on its own trays",
        }
        if self._is_day:
            del rows["Saving over fixed order"]  # A day takes its supplies out half used.
            rows["Stops"] = str(report.stops)
            rows["Presses of the button"] = str(report.presses)
            rows["Trays set aside"] = str(report.trays_unsure)
            rows["Misjudged cells"] = (
                f"{report.misjudged_cells_acted_on} did harm, at 1% camera noise"
            )
        self._console.print()
        for name, value in rows.items():
            self._console.print(f"{name + ':':<25}{value}")

    def _saving(self) -> str:
        # Fixed order takes the distant seedlings first, so the comparison is fair only over a whole
        # supply tray.
        used_up = [tray for tray in self._supplies.values() if tray.outcome is Outcome.USED_UP]
        counted = used_up or list(self._supplies.values())
        ours = sum(tray.travel_mm for tray in counted) / 1000
        theirs = sum(tray.fixed_order_mm for tray in counted) / 1000
        if used_up:
            scope = f"{len(used_up)} whole supply tray{'s' if len(used_up) > 1 else ''}"
        else:
            scope = "part of a supply tray, which overstates it"
        return f"{1 - ours / theirs:.1%} ({ours:.2f} m instead of {theirs:.2f} m for {scope})"
