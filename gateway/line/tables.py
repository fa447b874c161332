"""Routes as waypoint tables, and what waypoints do to the trays."""

from collections.abc import Sequence
from dataclasses import replace

from gateway.line.records import LineRecord
from planner.geometry import Point
from planner.problem import Load, Machine, Setup
from planner.route import Action, Route, Step
from planner.tray import Cell, CellState, Tray
from plc.layout import TABLE_CAPACITY, UM_PER_MM, Move, Status, Waypoint

_LEAVES_IN_GRIPPER = {
    Move.PICK: Load.SEEDLING,
    Move.CULL: Load.WASTE,
    Move.PLACE: Load.NOTHING,
    Move.DISCARD: Load.NOTHING,
}


def first_table(route: Route, machine: Machine) -> tuple[Waypoint, ...]:
    """As much of the route as one job holds, ending with empty grippers where it can."""
    steps = list(route.steps)
    if not steps or steps[-1].action is not Action.HOME:
        # The PLC lets trays move only after a home waypoint, wherever that is.
        steps.append(Step(Action.HOME, steps[-1].position if steps else machine.home))
    if len(steps) > TABLE_CAPACITY:
        steps = steps[: _last_empty(steps[:TABLE_CAPACITY]) or TABLE_CAPACITY]
    return tuple(
        Waypoint(
            round(step.position.x_mm * UM_PER_MM),
            round(step.position.y_mm * UM_PER_MM),
            Move[step.action.name],
            step.gripper or 0,
            *(step.cell or (0, 0)),
        )
        for step in steps
    )


def _last_empty(steps: Sequence[Step]) -> int:
    loaded: set[int | None] = set()
    last = 0
    for count, step in enumerate(steps, 1):
        takes = step.action in (Action.PICK, Action.CULL)
        loaded = loaded | {step.gripper} if takes else loaded - {step.gripper}
        last = last if loaded else count
    return last


def as_steps(waypoints: Sequence[Waypoint]) -> tuple[Step, ...]:
    return tuple(
        Step(
            Action[w.move.name],
            position(w),
            Cell(w.row, w.col) if w.row else None,
            w.gripper or None,
        )
        for w in waypoints
    )


def position(waypoint: Waypoint) -> Point:
    return Point(waypoint.x_um / UM_PER_MM, waypoint.y_um / UM_PER_MM)


def head(status: Status) -> Point:
    return Point(status.head_x_um / UM_PER_MM, status.head_y_um / UM_PER_MM)


def loads(status: Status, line: LineRecord, machine: Machine) -> tuple[Load, ...]:
    other_crop = line.picked_for_recipe not in (0, status.recipe)
    waste = status.holding_waste | (status.holding_seedling if other_crop else 0)

    def load(bit: int) -> Load:
        if waste & bit:
            return Load.WASTE
        return Load.SEEDLING if status.holding_seedling & bit else Load.NOTHING

    return tuple(load(1 << index) for index in range(len(machine.gripper_offsets)))


def loads_after(waypoints: Sequence[Waypoint], before: tuple[Load, ...]) -> tuple[Load, ...]:
    last = {w.gripper: _LEAVES_IN_GRIPPER[w.move] for w in waypoints if w.move != Move.HOME}
    return tuple(last.get(gripper, load) for gripper, load in enumerate(before, 1))


def as_switched(setup: Setup, status: Status) -> Setup:
    """Without the grippers that the PLC has switched off."""
    machine = setup.machine
    off = {g for g in machine.grippers if status.grippers_off >> (g - 1) & 1}
    return (
        replace(setup, machine=replace(machine, grippers_off=machine.grippers_off | off))
        if off
        else setup
    )


def cells(waypoints: Sequence[Waypoint], move: Move) -> list[Cell]:
    return [Cell(waypoint.row, waypoint.col) for waypoint in waypoints if waypoint.move == move]


def supply_after(waypoints: Sequence[Waypoint], supply: Tray) -> Tray:
    return supply.with_cells(cells(waypoints, Move.PICK), CellState.EMPTY)


def target_after(waypoints: Sequence[Waypoint], target: Tray) -> Tray:
    culled = target.with_cells(cells(waypoints, Move.CULL), CellState.EMPTY)
    return culled.with_cells(cells(waypoints, Move.PLACE), CellState.HEALTHY)
