"""The planner's result: the steps of the head, and what they cost."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import pairwise

from planner.geometry import Point, path_length_mm
from planner.problem import Load, Machine, Problem, Setup
from planner.tray import Cell, CellState


class Action(StrEnum):
    PICK = "pick"  # a seedling out of the supply tray
    PLACE = "place"  # into a gap of the target tray
    CULL = "cull"  # a weak plug out of the target tray
    DISCARD = "discard"  # into the waste bin
    HOME = "home"


@dataclass(frozen=True)
class Step:
    action: Action
    position: Point  # of the head
    cell: Cell | None = None
    gripper: int | None = None


@dataclass(frozen=True)
class Route:
    start: Point
    steps: tuple[Step, ...]
    unfilled: tuple[Cell, ...]

    @property
    def positions(self) -> list[Point]:
        return [self.start, *(step.position for step in self.steps)]

    @property
    def length_mm(self) -> float:
        return path_length_mm(self.positions)

    def cells(self, action: Action) -> list[Cell]:
        return [step.cell for step in self.steps if step.action is action and step.cell]

    def cycle_seconds(self, machine: Machine) -> float:
        seconds: dict[str, float] = machine.action_seconds._asdict()
        acting = sum(seconds.get(step.action, 0.0) for step in self.steps)
        legs = ((b.x_mm - a.x_mm, b.y_mm - a.y_mm) for a, b in pairwise(self.positions))
        return sum(machine.motion.seconds(*leg) for leg in legs) + acting


def step_at(setup: Setup, action: Action, gripper: int, cell: Cell | None = None) -> Step:
    """Without a cell, at the waste bin."""
    tray = setup.supply if action is Action.PICK else setup.target
    spot = tray.position(cell) if cell else setup.machine.waste_bin
    return Step(action, setup.machine.head_over(gripper, spot), cell, gripper)


def after(problem: Problem, steps: Sequence[Step]) -> Problem:
    """What is left once these steps are done."""
    done = Route(problem.start, tuple(steps), ())
    count = len(problem.setup.machine.gripper_offsets)
    loads = {gripper: problem.load(gripper) for gripper in range(1, count + 1)}
    leaves = {Action.PICK: Load.SEEDLING, Action.CULL: Load.WASTE}
    loads |= {s.gripper: leaves.get(s.action, Load.NOTHING) for s in steps if s.gripper}
    culled = problem.target.with_cells(done.cells(Action.CULL), CellState.EMPTY)
    return replace(
        problem,
        supply=problem.supply.with_cells(done.cells(Action.PICK), CellState.EMPTY),
        target=culled.with_cells(done.cells(Action.PLACE), CellState.HEALTHY),
        head=done.positions[-1],
        loads=tuple(loads.values()),
    )
