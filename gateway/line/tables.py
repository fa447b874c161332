"""Routes as waypoint tables, and what waypoints do to the trays."""

from collections.abc import Sequence

from gateway.line.records import LineRecord
from planner.geometry import Point
from planner.problem import Load
from planner.route import Route
from planner.tray import Cell, CellState, Tray
from plc.layout import TABLE_CAPACITY, UM_PER_MM, Move, Status, Waypoint

_LEAVES_IN_GRIPPER = {
    Move.PICK: Load.SEEDLING,
    Move.CULL: Load.WASTE,
    Move.PLACE: Load.NOTHING,
    Move.DISCARD: Load.NOTHING,
}


def first_table(route: Route) -> tuple[Waypoint, ...]:
    """As much of the route as one job holds, ending with an empty gripper."""
    table = [
        Waypoint(
            round(step.position.x_mm * UM_PER_MM),
            round(step.position.y_mm * UM_PER_MM),
            Move[step.action.name],
            step.gripper or 0,
            *(step.cell or (0, 0)),
        )
        for step in route.steps[:TABLE_CAPACITY]
    ]
    if table[-1].move in (Move.PICK, Move.CULL):
        table.pop()
    return tuple(table)


def position(waypoint: Waypoint) -> Point:
    return Point(waypoint.x_um / UM_PER_MM, waypoint.y_um / UM_PER_MM)


def head(status: Status) -> Point:
    return Point(status.head_x_um / UM_PER_MM, status.head_y_um / UM_PER_MM)


def load(status: Status, line: LineRecord) -> Load:
    if not (status.holding_waste | status.holding_seedling) & 1:
        return Load.NOTHING
    other_crop = line.picked_for_recipe not in (0, status.recipe)
    return Load.WASTE if status.holding_waste & 1 or other_crop else Load.SEEDLING


def load_after(waypoints: Sequence[Waypoint], before: Load) -> Load:
    loads = (_LEAVES_IN_GRIPPER[w.move] for w in reversed(waypoints) if w.move != Move.HOME)
    return next(loads, before)


def cells(waypoints: Sequence[Waypoint], move: Move) -> list[Cell]:
    return [Cell(waypoint.row, waypoint.col) for waypoint in waypoints if waypoint.move == move]


def supply_after(waypoints: Sequence[Waypoint], supply: Tray) -> Tray:
    return supply.with_cells(cells(waypoints, Move.PICK), CellState.EMPTY)


def target_after(waypoints: Sequence[Waypoint], target: Tray) -> Tray:
    culled = target.with_cells(cells(waypoints, Move.CULL), CellState.EMPTY)
    return culled.with_cells(cells(waypoints, Move.PLACE), CellState.HEALTHY)
