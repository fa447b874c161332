"""Refuses a photo that would otherwise pass for a tray of empty cells."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from vision.occupancy import OccupancyError
from vision.photo.leaves import Leaves
from vision.photo.view import View

_DARKEST_HIGHLIGHTS = 70  # Of 255.
_LEAST_CONTRAST = 2.0
_LEAST_COLOUR = 1.5
_SIDE = 16  # Pixels across a cell, for these checks.
_FEWEST_CELLS_IN_LINE = 5
_LEAST_REGULARITY = 0.15


def check_light(view: View) -> None:
    lab = _coarse(view)
    if np.percentile(view.pixels[::2, ::2].max(axis=2), 99.8) < _DARKEST_HIGHLIGHTS:
        raise OccupancyError("the photo is too dark. Check the light, the lens and the exposure.")
    detail = lab - cv2.blur(lab, (2 * _SIDE, 2 * _SIDE))
    if np.percentile(np.abs(detail).max(axis=2), 99) < _LEAST_CONTRAST * 2:
        raise OccupancyError(
            "the photo is blank. Check that a tray is in view, and the lens and the exposure."
        )
    if np.percentile(np.abs(lab[..., 1:] - 128).max(axis=2), 99.9) < _LEAST_COLOUR:
        raise OccupancyError("the photo has no colour, and leaves are found by theirs. Use colour.")


def check_grid(view: View) -> None:
    """Walls and plants repeat from cell to cell, unless the grid or the corners are wrong."""
    for axis, name in enumerate(("rows", "columns")):
        count = view.shape[axis]
        if count >= _FEWEST_CELLS_IN_LINE and not _repeats(view, axis):
            raise OccupancyError(
                f"the photo does not show {count} {name} of cells between the corners. Check that "
                "a tray is in view, the corners, and that rows and columns are not swapped."
            )


def _repeats(view: View, axis: int) -> bool:
    profile = _coarse(view).mean(axis=1 - axis)
    # If two of our cells make one of the tray's, the pattern is clearer over two.
    once, over_two = _regularity(profile, _SIDE), _regularity(profile, 2 * _SIDE)
    return once >= _LEAST_REGULARITY and (over_two < once or view.shape[axis] < 8)


def _regularity(profile: NDArray[Any], period: int) -> float:
    """From 0 to 1: how much of the pattern repeats with this period, and not twice within it."""
    cells = profile[: len(profile) // period * period].reshape(-1, period, 3)
    cells = cells - cells.mean(axis=1, keepdims=True)
    usual = cells.mean(axis=0)
    once = (usual - np.roll(usual, period // 2, axis=0)) / 2
    chance = 1 / len(cells)
    share = (once**2).sum(axis=0) / ((cells**2).mean(axis=0).sum(axis=0) + 1)
    return float((share.max() - chance) / (1 - chance))


def check_centring(view: View, leaves: Leaves) -> None:
    for axis, way in enumerate(("up or down", "sideways")):
        profile = leaves.usual_cell.mean(axis=1 - axis)
        middle, rim = profile[20:44].mean(), np.roll(profile, 32)[20:44].mean()
        if view.shape[axis] >= _FEWEST_CELLS_IN_LINE and rim > max(1.5 * middle, middle + 0.01):
            raise OccupancyError(
                f"the seedlings stand on the borders of the cells, so the tray lies about half a "
                f"cell {way} of its corners. Check the corners and the tray's stop."
            )


def check_emptiness(view: View, leaves: Leaves) -> None:
    """For a tray in which next to no leaves were found: there may be some of another kind."""
    usual = view.by_cell(_coarse(view)).mean(axis=(0, 1))[..., 1:]
    middle = usual[6:10, 6:10].mean(axis=(0, 1))
    around = (usual[4:12, 4:12].mean(axis=(0, 1)) * 4 - middle) / 3
    if leaves.faint_share > 0.4 or np.linalg.norm(middle - around) > 2.5:
        raise OccupancyError(
            "no clear seedlings are found, yet the cells do not look empty. Check the light, or "
            "teach this crop and substrate with `plugpath calibrate`."
        )


def _coarse(view: View) -> NDArray[Any]:
    size = (view.shape.cols * _SIDE, view.shape.rows * _SIDE)
    return cv2.resize(view.lab, size, interpolation=cv2.INTER_AREA).astype(np.float32)
