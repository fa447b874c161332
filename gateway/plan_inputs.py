"""All that went into a plan, as the journal stores it.

It is part of the journal's format, so it is spelt out here and not taken from the planner's types.
"""

import json
from dataclasses import asdict, dataclass
from importlib.metadata import version
from typing import Any

from gateway.config.schema.planner import Planner
from gateway.config.setups import planner_options
from planner.geometry import Placement, Point
from planner.options import Options
from planner.problem import ActionSeconds, Load, Machine, Problem, Setup
from planner.tray import Tray

VERSION = version("plugpath")

_CORNERS = ("first_cell", "end_of_first_row", "end_of_first_column")


@dataclass(frozen=True)
class PlanInputs:
    problem: Problem
    options: Options
    version: str  # Of the plugpath that planned.


def write_inputs(problem: Problem, options: Options) -> str:
    setup, machine = problem.setup, problem.setup.machine
    name = options.algorithm.name.lower()
    parameters = getattr(options, name, None)
    inputs = {
        "plugpath": VERSION,
        "planner": {
            "algorithm": options.algorithm,
            "horizon": options.horizon_in_force,
            "seed": options.seed,
            "time_limit_seconds": options.time_limit_seconds,
            **({name: asdict(parameters)} if parameters else {}),
        },
        "machine": {
            "home_mm": machine.home,
            "waste_bin_mm": machine.waste_bin,
            "speed_mm_per_second": machine.speed_mm_per_second,
            "action_seconds": machine.action_seconds._asdict(),
        },
        "supply": _write_tray(problem.supply, setup.supply),
        "target": _write_tray(problem.target, setup.target),
        "cull_weak": setup.cull_weak,
        "head_mm": problem.start,
        "gripper_loads": [problem.load],
    }
    return json.dumps(inputs, separators=(",", ":"))


def read_inputs(text: str) -> PlanInputs:
    inputs = json.loads(text)
    stored = inputs["machine"]
    machine = Machine(
        Point(*stored["home_mm"]),
        Point(*stored["waste_bin_mm"]),
        stored["speed_mm_per_second"],
        ActionSeconds(**stored["action_seconds"]),
    )
    supply, supply_place = _read_tray(inputs["supply"])
    target, target_place = _read_tray(inputs["target"])
    setup = Setup(machine, supply_place, target_place, inputs["cull_weak"])
    head, load = Point(*inputs["head_mm"]), Load(inputs["gripper_loads"][0])
    options = planner_options(Planner.model_validate(inputs["planner"]))
    return PlanInputs(Problem(setup, supply, target, head, load), options, inputs["plugpath"])


def _write_tray(tray: Tray, place: Placement) -> dict[str, object]:
    return {"grid": tray.rows, **{f"{corner}_mm": getattr(place, corner) for corner in _CORNERS}}


def _read_tray(stored: dict[str, Any]) -> tuple[Tray, Placement]:
    tray = Tray(tuple(stored["grid"]))
    return tray, Placement(tray.shape, *(Point(*stored[f"{corner}_mm"]) for corner in _CORNERS))
