"""Faults in how the head moves and what its grippers can reach."""

from collections.abc import Iterator, Mapping, Sequence

from gateway.config import setups
from gateway.config.faults import Fault, KeyPath
from gateway.config.parts import part, section
from gateway.config.schema.machine import Gripper, Machine
from gateway.config.schema.planner import Planner
from planner.geometry import Limits, Placement, Point
from planner.options import Options


def find_faults(data: object, limits: Limits | None, spots: Mapping[str, Point]) -> Iterator[Fault]:
    on = offsets(data)
    yield from _speed_and_algorithm(data, len(on))
    if limits and (home := spots.get("home_mm")) and home not in limits:
        yield _outside(("machine", "home_mm"), f"{home} is", limits)
    if limits and (waste_bin := spots.get("waste_bin_mm")):
        short = [g for g, offset in on.items() if not _reaches(limits, offset, waste_bin)]
        if short:
            whose = f"for gripper {short[0]}, " if any(on[short[0]]) else ""
            yield _outside(("machine", "waste_bin_mm"), f"{whose}{waste_bin} is", limits)


def offsets(data: object) -> dict[int, Point]:
    """Of the grippers that are on."""
    if not (listed := section(data, "machine", "grippers")):
        return {1: Point(0, 0)}
    grippers = {int(n): part(Gripper, listed, n) for n in listed if n.isdecimal() and len(n) < 5}
    return {n: setups.point(g.offset_mm) for n, g in grippers.items() if g and g.enabled}


def _speed_and_algorithm(data: object, grippers: int) -> Iterator[Fault]:
    machine = section(data, "machine")
    given = [key for key in ("speed_mm_per_second", "axes") if machine.get(key) is not None]
    if len(given) == 2:
        cause = "both this and machine.axes say how fast the head moves"
        yield Fault(("machine", "speed_mm_per_second"), cause, "Remove one of the two.")
    elif machine and not given and not machine.keys() - Machine.model_fields.keys():
        remedy = "Give the head's speed in mm/s, or machine.axes."
        yield Fault(("machine", "speed_mm_per_second"), "the value is missing", remedy)
    planner = part(Planner, data, "planner")
    if planner and (cause := Options(planner.algorithm).cannot_plan_for(grippers) or ""):
        yield Fault(("planner", "algorithm"), cause, "Use iga or csm, or enable one gripper only.")


def _reaches(limits: Limits, offset: Point, spot: Point) -> bool:
    return Point(spot.x_mm - offset.x_mm, spot.y_mm - offset.y_mm) in limits


def out_of_reach(
    key: KeyPath, trays: Mapping[str, Placement], limits: Limits, offsets: Sequence[Point]
) -> Iterator[Fault]:
    for role, tray in trays.items():
        cells = tray.corner_cells + (tray.cells if len(offsets) > 1 else [])
        for cell, at in zip(cells, tray.positions(cells), strict=True):
            if not any(_reaches(limits, offset, at) for offset in offsets):
                whose = "for every gripper that is on, " if any(map(any, offsets)) else ""
                yield _outside((*key, role), f"{whose}the cell in {cell} ({at}) is", limits)
                break


def _outside(key: KeyPath, what: str, limits: Limits) -> Fault:
    (x_min, y_min), (x_max, y_max) = limits.low, limits.high
    return Fault(
        key,
        f"{what} outside the axis limits (x {x_min:g} to {x_max:g}, y {y_min:g} to {y_max:g} mm)",
        "Teach the position again, or correct machine.axis_limits_mm.",
    )
