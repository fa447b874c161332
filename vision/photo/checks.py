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
        if count >= _FEWEST_CELLS_IN_LINE and regularity(view, axis) < _LEAST_REGULARITY:
            raise OccupancyError(
                f"the photo does not show {count} {name} of cells between the corners. Check that "
                "a tray is in view, the corners, and that rows and columns are not swapped."
            )


def regularity(view: View, axis: int) -> float:
    """From 0 to 1: how much of the pattern along this axis repeats once in each cell."""
    profile = _coarse(view).mean(axis=1 - axis)
    cells = profile.reshape(-1, _SIDE, 3)
    cells = cells - cells.mean(axis=1, keepdims=True)
    usual = cells.mean(axis=0)
    # Equal halves are two cells that were taken for one.
    once = (usual - np.roll(usual, _SIDE // 2, axis=0)) / 2
    chance = 1 / len(cells)
    share = (once**2).sum(axis=0) / ((cells**2).mean(axis=0).sum(axis=0) + 1)
    return float((share.max() - chance) / (1 - chance))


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
