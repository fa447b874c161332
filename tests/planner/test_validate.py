"""The validator must refuse each way in which a route can be wrong."""

from dataclasses import replace

import pytest

from planner.geometry import Limits, Point
from planner.route import Action, Route, Step
from planner.tray import Cell
from planner.validate import InvalidRoute, validate
from tests.planner.problems import problem

PROBLEM = problem("11102?", "021?")
SETUP = PROBLEM.setup


def at(action, col):
    place = SETUP.supply if action is Action.PICK else SETUP.target
    return Step(action, place.position(Cell(1, col)), Cell(1, col), 1)


def fill(source, gap):
    return [at(Action.PICK, source), at(Action.PLACE, gap)]


DISCARD = Step(Action.DISCARD, SETUP.machine.waste_bin, None, 1)
HOME = Step(Action.HOME, SETUP.machine.home)
CULL = [at(Action.CULL, 2), DISCARD]
GOOD = [*CULL, *fill(1, 1), *fill(2, 2), HOME]


def route(steps, unfilled=()):
    return Route(SETUP.machine.home, tuple(steps), tuple(Cell(1, col) for col in unfilled))


def test_a_good_route_passes_until_a_limit_cuts_it_off():
    validate(route(GOOD), PROBLEM)
    machine = replace(SETUP.machine, limits=Limits(Point(0, 0), Point(400, 500)))
    with pytest.raises(InvalidRoute, match=r"step 1 \(cull\).*outside the axis limits"):
        validate(route(GOOD), replace(PROBLEM, setup=replace(SETUP, machine=machine)))


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (route([*fill(4, 1), HOME]), "column 4 holds no healthy seedling"),
        (route([*fill(5, 1), HOME]), "column 5 holds no healthy seedling"),
        (route([*fill(6, 1), HOME]), "column 6 holds no healthy seedling"),
        (route([*CULL, *fill(1, 1), *fill(1, 2), HOME]), "column 1 holds no healthy seedling"),
        (route([*fill(1, 1), *fill(2, 1), HOME]), "column 1 is not empty"),
        (route([*fill(1, 2), HOME]), "column 2 is not empty"),
        (route([*fill(1, 3), HOME]), "column 3 is not empty"),
        (route([*fill(1, 4), HOME]), "column 4 is not empty"),
        (route([at(Action.CULL, 3), DISCARD, HOME]), "holds no weak plug"),
        (route([at(Action.PLACE, 1), HOME]), "the gripper holds nothing"),
        (route([at(Action.PICK, 1), at(Action.PICK, 2)]), "the gripper holds seedling"),
        (route([at(Action.CULL, 2), at(Action.PLACE, 2)]), "the gripper holds waste"),
        (route([at(Action.PICK, 3), DISCARD, *GOOD]), "throws a healthy seedling away"),
        (route([CULL[0], replace(DISCARD, position=Point(1, 1))]), "instead of x 300"),
        (route([replace(CULL[0], position=Point(1, 1))]), "the gripper is at x 1"),
        (route([replace(CULL[0], position=Point(float("nan"), 1))]), "the gripper is at x nan"),
        (route([replace(CULL[0], gripper=2)]), "no gripper 2"),
        (route([HOME, *GOOD]), "home comes before the end"),
        (route(GOOD[:-1]), "does not end at home"),
        (route([]), "does not end at home"),
        (route([*fill(1, 1), HOME]), "list of unfilled gaps is wrong"),
        (route([*fill(1, 1), HOME], [2]), "although the supply has seedlings"),
    ],
)
def test_a_wrong_route_is_refused(wrong, message):
    with pytest.raises(InvalidRoute, match=message):
        validate(wrong, PROBLEM)
