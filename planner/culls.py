"""What may come before the first pick: emptying the grippers, and culling the weak plugs."""

import math
from collections.abc import Collection, Sequence

from planner.geometry import Point
from planner.problem import Load, Problem, Setup
from planner.reach import within_reach
from planner.route import Action, Step, step_at
from planner.tray import Cell


def free_grippers(problem: Problem, weak: Collection[Cell]) -> tuple[list[Step], list[int]]:
    """Deals with the plugs that an interrupted job left in the grippers.

    Also returns the grippers that are then free: a seedling without a gap stays where it is.
    """
    setup, gaps = problem.setup, problem.target.gaps
    holding = [g for g in problem.grippers if problem.load(g) is Load.SEEDLING]
    free = [g for g in problem.grippers if g not in holding]
    steps = [step_at(setup, Action.DISCARD, g) for g in free if problem.load(g) is Load.WASTE]

    def place(gripper: int, cells: Sequence[Cell]) -> None:
        head = steps[-1].position if steps else problem.start
        options = (step_at(setup, Action.PLACE, gripper, cell) for cell in cells)
        steps.append(nearest := min(options, key=lambda step: math.dist(head, step.position)))
        gaps[:] = [gap for gap in gaps if gap != nearest.cell]

    for gripper in list(holding):
        if empty := within_reach(problem, gripper, setup.target, set(gaps) - set(weak)):
            place(gripper, sorted(empty))
            holding.remove(gripper)
            free.append(gripper)
    for gripper in holding:
        if not (blocked := within_reach(problem, gripper, setup.target, gaps)):
            continue
        helpers = (
            (g, cell) for g in free for cell in within_reach(problem, g, setup.target, blocked)
        )
        if (helper := next(helpers, None)) is None:
            steps.append(step_at(setup, Action.DISCARD, gripper))
        else:
            steps.append(step_at(setup, Action.CULL, *helper))
            place(gripper, [helper[1]])
            steps.append(step_at(setup, Action.DISCARD, helper[0]))
        free.append(gripper)
    return steps, sorted(free)


def shortest_culls(setup: Setup, weak: Collection[Cell], count: int, head: Point) -> list[Cell]:
    """The `count` weak plugs that are quickest to cull, in the best order for one gripper."""
    if count <= 0:
        return []
    position = setup.target.position
    to_bin = {cell: math.dist(setup.machine.waste_bin, position(cell)) for cell in sorted(weak)}
    cells = sorted(to_bin, key=to_bin.__getitem__)[:count]
    # Every cull but the first is a round trip from the bin, so only the first is a choice.
    return sorted(cells, key=lambda cell: math.dist(head, position(cell)) - to_bin[cell])


def cull_steps(problem: Problem, grippers: Sequence[int], cells: Sequence[Cell]) -> list[Step]:
    """In this order, with as many at a time as there are grippers."""
    setup, left, steps = problem.setup, list(cells), []
    while left:
        batch = []
        for gripper in grippers:
            if cell := next(iter(within_reach(problem, gripper, setup.target, left)), None):
                batch.append(step_at(setup, Action.CULL, gripper, cell))
                left.remove(cell)
        if not batch:
            raise ValueError(f"no gripper reaches {left[0]}")
        steps += [*batch, *(step_at(setup, Action.DISCARD, cull.gripper or 0) for cull in batch)]
    return steps
