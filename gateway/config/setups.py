"""This module converts config sections to the types that the other packages use."""

from collections.abc import Mapping
from itertools import count

from gateway.config.schema import Config
from gateway.config.schema.machine import BUILT_IN_TRAY_TYPES, AxisLimits, TaughtTray, TrayType
from gateway.config.schema.machine import Machine as MachineSection
from gateway.config.schema.planner import Planner
from gateway.config.schema.service import Http
from gateway.config.schema.values import XY
from planner.geometry import Limits, Placement, Point
from planner.motion import Axes, Axis, ConstantSpeed, Motion
from planner.options import CsaParameters, GaParameters, IgaParameters, Options
from planner.problem import ActionSeconds, Machine, Setup
from planner.tray import Shape


def point(xy: XY) -> Point:
    return Point(xy.x, xy.y)


def limits(axes: AxisLimits) -> Limits:
    return Limits(Point(axes.x.min, axes.y.min), Point(axes.x.max, axes.y.max))


def tray_shapes(own: Mapping[str, TrayType]) -> dict[str, Shape]:
    return BUILT_IN_TRAY_TYPES | {name: Shape(t.rows, t.cols) for name, t in own.items()}


def placement(tray: TaughtTray, shapes: Mapping[str, Shape]) -> Placement:
    return Placement(
        shapes[tray.tray_type],
        point(tray.first_cell_mm),
        point(tray.end_of_first_row_mm),
        point(tray.end_of_first_column_mm),
    )


def _motion(machine: MachineSection) -> Motion:
    if (axes := machine.axes) is None:
        return ConstantSpeed(machine.speed_mm_per_second or 0)
    return Axes(Axis(**axes.x.model_dump()), Axis(**axes.y.model_dump()), axes.interpolated)


def setups(config: Config) -> dict[int, Setup]:
    """Returns the planner's setup for each recipe, by recipe number."""
    grippers, together = config.machine.grippers, config.machine.simultaneous
    machine = Machine(
        home=point(config.machine.home_mm),
        waste_bin=point(config.machine.waste_bin_mm),
        motion=_motion(config.machine),
        action_seconds=ActionSeconds(**config.machine.action_seconds.model_dump()),
        limits=limits(config.machine.axis_limits_mm),
        gripper_offsets=tuple(point(gripper.offset_mm) for gripper in grippers.values()),
        grippers_off=frozenset(
            number for number, gripper in grippers.items() if not gripper.enabled
        ),
        returns_home=config.machine.return_home,
        simultaneous_tolerance_mm=together.tolerance_mm if together else None,
    )
    shapes = tray_shapes(config.tray_types)
    return {
        number: Setup(
            machine,
            placement(recipe.supply, shapes),
            placement(recipe.target, shapes),
            cull_weak=recipe.weak_cells == "cull",
            cull_empty=recipe.empty_cells == "cull",
        )
        for number, recipe in sorted(config.recipes.items())
    }


def confirm_recipe(config: Config) -> int:
    """Returns the recipe number that confirms a stop. No real recipe has it."""
    return next(n for n in count(config.guards.confirm_recipe) if n not in config.recipes)


def planner_options(planner: Planner) -> Options:
    return Options(
        planner.algorithm,
        planner.horizon,
        planner.seed,
        planner.time_limit_seconds,
        GaParameters(**planner.ga.model_dump()),
        CsaParameters(**planner.csa.model_dump()),
        IgaParameters(**planner.iga_classic.model_dump()),
        planner.objective,
        planner.culls,
    )


def http_url(http: Http) -> str:
    """Returns the URL at which a program on this computer reaches the gateway."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(http.host, http.host)
    return f"http://[{host}]:{http.port}" if ":" in host else f"http://{host}:{http.port}"
