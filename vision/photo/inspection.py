"""From a photo to the state of each cell."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from planner.tray import CellState, Shape, Tray
from vision.photo import checks
from vision.photo.leaves import Leaves, measure
from vision.photo.picture import decode_picture
from vision.photo.settings import Calibration, Corners
from vision.photo.view import View, straighten

# Of `plant_from`. Such a trace may be a seedling, so its plug is pulled before the cell is filled.
_TRACE = 0.9


@dataclass(frozen=True)
class Inspection:
    view: View
    leaves: Leaves
    cells: Tray


def look_at(photo: bytes, shape: Shape, corners: Corners | None) -> View:
    view = straighten(decode_picture(photo), shape, corners)
    checks.check_light(view)
    checks.check_grid(view)
    return view


def inspect(view: View, calibration: Calibration) -> Inspection:
    leaves = measure(view, calibration)
    states = judge(view, leaves, calibration)
    uncalibrated = calibration.usual_leaf_colour is None
    if uncalibrated and not leaves.sure:
        checks.check_emptiness(view, leaves)
    return Inspection(view, leaves, Tray(tuple(map("".join, states))))


def judge(view: View, leaves: Leaves, calibration: Calibration) -> NDArray[Any]:
    """Each cell's code."""
    plant = leaves.colour >= calibration.plant_from
    usual_area = calibration.usual_leaf_area or (
        np.median(leaves.area[plant]) if plant.any() else 0
    )
    verdicts = {
        CellState.UNKNOWN: view.hidden | (_glare(view) & ~plant),
        CellState.HEALTHY: plant & (leaves.area >= calibration.weak_under * usual_area),
        CellState.WEAK: leaves.colour >= _TRACE * calibration.plant_from,
    }
    codes = [state.value for state in verdicts]
    return np.select(list(verdicts.values()), codes, CellState.EMPTY.value)


def _glare(view: View) -> NDArray[np.bool_]:
    """A reflection or a label: white, where the other cells are not."""
    white = (view.by_cell(view.lab)[:, :, 20:-20:2, 20:-20:2, 0] > 230).mean(axis=(2, 3))
    dark_tray = np.median(view.by_cell(view.lab)[:, :, 16:-16:4, 16:-16:4, 0]) < 150
    return np.asarray((white > 0.7) & dark_tray)
