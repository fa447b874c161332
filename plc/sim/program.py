"""This module runs the shipped handshake block in the simulated CPU, and wires it to the machine.

The logic is the Structured Text itself, executed by `plc.st`. Any release's `plugpath.st` can take
its place, which is how the simulator plays a PLC that was commissioned with an older layout.
"""

from dataclasses import dataclass
from typing import Any

from plc.layout import LOT_CAPACITY, UM_PER_MM, Inspecting, JobHeader, Move, Progress, Waypoint
from plc.program import structured_text
from plc.schema import Block
from plc.sim.settings import XY
from plc.sim.wiring import Inputs, Motion, Outputs, Release, Station, Trigger
from plc.st import data_block
from plc.st.runtime import Clock
from plc.st.source import Source, load_source
from plc.st.types import SourceError

HANDSHAKE = "PlugpathHandshake"
_STATIONS = {1: Station.SUPPLY, 2: Station.WORK, 3: Station.CAMERA}


def shipped_text() -> str:
    """Returns `plugpath.st`. The simulator connects the limits as inputs, so any will do here."""
    return f"{structured_text.types(Block)}\n{structured_text.logic((0, 0), (0, 0))}"


def new_memory(source: Source | None = None) -> dict[Block, bytearray]:
    """Returns the data blocks with their start values."""
    # A program that was exported without a vision block can still be given one.
    shipped = load_source(structured_text.types(Block)).units
    units = shipped | source.units if source else shipped
    return {b: data_block.start_values(units[structured_text.TYPE_NAMES[b]]) for b in Block}


@dataclass(frozen=True)
class Parameters:
    """These are the function block's inputs that do not change."""

    low_limit_mm: XY
    high_limit_mm: XY
    gateway_timeout_seconds: float
    retrigger_seconds: float
    gripper_count: int


class Program:
    """The program is one instance of the handshake block, with its two data blocks."""

    def __init__(
        self, source: Source, memory: dict[Block, bytearray], parameters: Parameters
    ) -> None:
        if HANDSHAKE not in source.units:
            raise SourceError(f"it has no function block {HANDSHAKE}")
        self._source, self._memory, self._parameters = source, memory, parameters
        self._clock = Clock()
        self.is_layout_1 = "grippers" not in source.units[HANDSHAKE].variables
        self._connect(source.instance(HANDSHAKE, self._clock))

    def restart(self, *, keep_memory: bool) -> None:
        if keep_memory:
            self._connect(self._source.after_restart(self.block, self._clock))
            return
        for block, start_values in new_memory(self._source).items():
            self._memory[block][:] = start_values
        self._connect(self._source.instance(HANDSHAKE, self._clock))

    def _connect(self, block: Any) -> None:
        self.block, given = block, self._parameters
        self._stop: tuple[Waypoint, ...] = ()
        self._lots = ("", "")
        for name in (Block.COMMAND, Block.STATUS):
            unit = self._source.units[structured_text.TYPE_NAMES[name]]
            setattr(block, name.value, data_block.view(unit, self._memory[name]))
        (block.x_min_mm, block.y_min_mm) = given.low_limit_mm
        (block.x_max_mm, block.y_max_mm) = given.high_limit_mm
        block.gripper_count = given.gripper_count
        block.gateway_timeout = round(given.gateway_timeout_seconds * 1000)
        block.retrigger_time = round(given.retrigger_seconds * 1000)
        if not self.is_layout_1:
            block.simultaneous = True

    @property
    def progress(self) -> Progress:
        return Progress(self.block.progress)

    @property
    def job(self) -> tuple[JobHeader, list[Waypoint]]:
        """Returns the accepted job as the block holds it, which is what the head will do."""
        block = self.block
        columns = [block.own_x_um, block.own_y_um, block.own_move]
        columns += [block.own_gripper, block.own_row, block.own_col]
        columns += [] if self.is_layout_1 else [block.own_same_stop]
        table = [
            Waypoint(*row) for row in zip(*(c[: block.job_count] for c in columns), strict=True)
        ]
        trays = block.job_target, block.job_supply
        header = JobHeader(*trays, block.job_recipe, len(table), block.job_crc, block.job_number)
        return header, table

    def scan(self, inputs: Inputs, elapsed_seconds: float) -> Outputs:
        block = self.block
        self._clock.seconds += elapsed_seconds
        block.ready, block.recipe = inputs.ready, inputs.recipe
        block.conveyor_moving, block.supply_in_place = (
            inputs.conveyor_moving,
            inputs.supply_in_place,
        )
        block.tray_at_camera, block.tray_at_work = inputs.tray_at_camera, inputs.tray_at_work
        block.head_x_mm, block.head_y_mm = inputs.head_mm
        block.grippers_loaded, block.grippers_off = inputs.grippers_loaded, inputs.grippers_off
        block.motion_acting = inputs.motion is Motion.ACTING
        block.motion_done = inputs.motion is Motion.FINISHED
        block.motion_missed = inputs.motion is Motion.MISSED
        if not self.is_layout_1:
            block.at_home, block.acknowledge = inputs.at_home, inputs.acknowledge
            if inputs.lots != self._lots:
                self._lots = inputs.lots
                codes = (list(lot.encode().ljust(LOT_CAPACITY, b"\0")) for lot in inputs.lots)
                block.target_lot, block.supply_lot = codes
        block()
        self._stop = (self._stop or self._commanded_stop()) if block.execute else ()
        return Outputs(
            self._stop,
            trigger_of(block),
            release_of(block),
            block.advance_conveyor,
            block.change_supply,
        )

    def _commanded_stop(self) -> tuple[Waypoint, ...]:
        block = self.block
        position = round(block.x_mm * UM_PER_MM), round(block.y_mm * UM_PER_MM)
        bits = 0 if self.is_layout_1 else block.grippers
        grippers = [bit + 1 for bit in range(8) if bits >> bit & 1] or [block.gripper]
        return tuple(Waypoint(*position, Move(block.operation), gripper) for gripper in grippers)


def trigger_of(block: Any) -> Trigger | None:
    if not block.trigger:
        return None
    station = _STATIONS[block.trigger_station]
    return Trigger(station, Inspecting(block.trigger_kind), block.trigger_tray)


def release_of(block: Any) -> Release | None:
    if block.release_complete:
        return Release.COMPLETE
    return Release.UNSURE if block.release_unsure else None
