"""Measures each cell's leaves against the others in the photo, so that light matters little."""

import math
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vision.photo.settings import Calibration
from vision.photo.view import CELL_PIXELS, View

Plane = NDArray[np.float32]

# Lightness runs from 0 to 255, and colour is in the units of a and b.
_WHITE = 240
_WHITE_WALL = 170
_LIGHTEST_LEAF = 215
_LARGEST_GAIN = 2.5
# Colour per lightness, from where it begins to count to where it counts in full.
_ANY_LEAF = (0.0, 0.03)
_CLEAR_LEAF = (0.03, 0.06)  # Perlite stays under this, but so does the odd pale seedling.
_LARGEST_CAST = 0.04
# Of the measure below, seedlings reach 20 to 70, and the greenest spots of bare substrate 5 to 13.
_USUAL_LEAF = 26.0
_SURELY_LEAVES = 0.5
_FAINTEST_LEAVES = 0.15
_FEWEST_CELLS = 50
_CORE = slice(24, 40)  # The middle of a cell, where its plant is rooted.


@dataclass(frozen=True)
class Leaves:
    colour: Plane  # By cell: its best leaf, where 1 is that of a usual plant nearby.
    area: Plane  # By cell: the share that leaves cover, counting the middle most.
    mask: NDArray[np.bool_]  # By pixel.
    usual_cell: Plane  # The leaf colour at each pixel of a cell, averaged over all cells.
    usual_colour: float
    sure: bool  # That the tray has plants, and `usual_colour` is theirs.
    faint_share: float  # Of the cells: how many show at least a little leaf colour.


def measure(view: View, calibration: Calibration) -> Leaves:
    purity, lit = _colour(view, calibration)
    weights = _towards_centre(calibration.reach)

    def spots(gate: tuple[float, float]) -> tuple[Plane, Plane]:
        signal = _without_grains(lit * np.clip((purity - gate[0]) / (gate[1] - gate[0]), 0, 1))
        signal -= _substrate_level(view.by_cell(signal))
        return signal, (view.by_cell(signal) * weights).max(axis=(2, 3))

    signal, peaks = spots(_ANY_LEAF)
    expected, usual = calibration.usual_leaf_colour or _USUAL_LEAF, _usual_peak(peaks)
    sure = usual >= _FAINTEST_LEAVES * expected and _grows_like_plants(view.by_cell(signal), usual)
    if not sure:  # In an empty tray, the best cells hold only the greenest dirt.
        clear_signal, clear_peaks = spots(_CLEAR_LEAF)
        if not (sure := _usual_peak(clear_peaks) >= _SURELY_LEAVES * expected):
            signal, peaks, usual = clear_signal, clear_peaks, expected
    cells = view.by_cell(signal)
    cells /= _nearby(peaks, usual)[:, :, None, None]
    usual_cell = cells.mean(axis=(0, 1))
    signal[_leaning_over(signal > calibration.plant_from, view)] = 0
    cover = np.clip((cells - calibration.plant_from) * 5 + 0.5, 0, 1)
    return Leaves(
        colour=(cells * weights).max(axis=(2, 3)),
        area=np.einsum("rcyx,yx->rc", cover, weights) / CELL_PIXELS**2,
        mask=signal > calibration.plant_from,
        usual_cell=usual_cell,
        usual_colour=usual,
        sure=sure,
        faint_share=float((peaks > usual / 4).mean()),
    )


def _colour(view: View, calibration: Calibration) -> tuple[Plane, Plane]:
    """Leaf colour per lightness, and leaf colour weighted by lightness."""
    light, a, b = (plane.astype(np.float32) for plane in cv2.split(view.lab))
    turn = math.radians(calibration.leaf_hue_degrees)
    colour = (a - 128) * math.cos(turn) + (b - 128) * math.sin(turn)
    light += 1
    purity = np.asarray(colour / light, np.float32)
    purity -= _cast(view, light, purity)
    light *= min(max(_WHITE / float(np.percentile(light[::5, ::5], 99)), 1), _LARGEST_GAIN)
    weight = cv2.pow(np.minimum(light, _LIGHTEST_LEAF) / 128, calibration.lightness_power)
    return purity, np.asarray(purity * light * weight, np.float32)


def _without_grains(signal: Plane) -> Plane:
    """What is narrower than the smallest cotyledon goes: grains, threads and noise."""
    cross = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (3, 3))
    smooth = cv2.GaussianBlur(signal, (0, 0), 0.7)
    return np.asarray(cv2.morphologyEx(smooth, cv2.MORPH_OPEN, cross), np.float32)


def _cast(view: View, light: Plane, purity: Plane) -> float:
    """The lamp's colour, as far as a white tray shows it."""
    walls = np.s_[:, :, :: CELL_PIXELS - 1, ::2]
    wall_light, wall_purity = view.by_cell(light)[walls], view.by_cell(purity)[walls]
    white = wall_light >= max(np.percentile(wall_light, 70), _WHITE_WALL * light.max() / 256)
    if white.mean() < 0.2:
        return 0.0
    cast = float(np.median(wall_purity[white]))
    return cast if abs(cast) < _LARGEST_CAST else 0.0


def _towards_centre(reach: float) -> Plane:
    """A leaf at the rim is more likely the neighbour's."""
    from_centre = np.abs((np.arange(CELL_PIXELS) + 0.5) / CELL_PIXELS - 0.5)
    ramp = np.clip((reach - from_centre) / 0.2, 0, 1)
    return np.outer(ramp, ramp).astype(np.float32)


def _substrate_level(cells: Plane) -> float:
    """Algae lift it. The cap keeps leaves that cover most cells from being taken for substrate."""
    middles = cells[:, :, 12:-12:2, 12:-12:2]
    level = np.percentile(np.median(middles, axis=(2, 3)), 30)
    return float(min(level, 0.2 * np.percentile(middles.max(axis=(2, 3)), 90)))


def _usual_peak(peaks: Plane) -> float:
    best = peaks[peaks >= 0.4 * np.percentile(peaks, 97)]
    return float(np.median(best)) if best.size else 0.0


def _nearby(peaks: Plane, usual: float) -> Plane:
    """Light falls off across a tray, so each cell is compared with the plants around it."""
    plants = np.pad(np.where(peaks > 0.3 * usual, peaks, np.nan), 2, constant_values=np.nan)
    around: NDArray[Any] = sliding_window_view(plants, (5, 5)).reshape(*peaks.shape, -1)
    # A few votes for the whole tray's figure, for where plants are scarce.
    votes = np.concatenate([around, np.full((*peaks.shape, 5), usual)], axis=-1)
    return np.asarray(np.nanmedian(votes, axis=-1), np.float32)


def _grows_like_plants(cells: Plane, usual: float) -> bool:
    """Seedlings add up in the middle of the cells, or stand out as one spot in most of them."""
    inner = cells[:, :, 12:-12, 12:-12].reshape(-1, 40, 40)
    if len(inner) < _FEWEST_CELLS:
        return False
    mean = cells.mean(axis=(0, 1))
    middle = mean[_CORE, _CORE].mean()
    if middle - (4 * mean[16:48, 16:48].mean() - middle) / 3 > 0.08 * usual:
        return True
    y, x = np.divmod(inner.reshape(len(inner), -1).argmax(axis=1), 40)
    ys, xs = np.indices((40, 40))
    away = (ys - y[:, None, None]) ** 2 + (xs - x[:, None, None]) ** 2 > (CELL_PIXELS / 4) ** 2
    best, runner_up = inner.max(axis=(1, 2)), (inner * away).max(axis=(1, 2))
    return bool(((best > usual / 2) & (best > 2.2 * runner_up)).mean() > 0.5)


def _leaning_over(mask: NDArray[np.bool_], view: View) -> NDArray[np.bool_]:
    """The leaves that belong to a plant of another cell, and do not reach this cell's middle."""
    _, patches, _, centres = cv2.connectedComponentsWithStats(mask.astype(np.uint8))
    count, cols = view.shape.rows * view.shape.cols, view.shape.cols
    home_col, home_row = (np.nan_to_num(centres) // CELL_PIXELS).astype(int).T
    cores = view.by_cell(patches)[:, :, _CORE, _CORE].reshape(count, -1)[:, ::3]
    rooted = np.unique(cores.astype(np.int64) * count + np.arange(count)[:, None])
    y, x = np.nonzero(mask)
    patch, cell = patches[y, x].astype(np.int64), y // CELL_PIXELS * cols + x // CELL_PIXELS
    foreign = ((home_row * cols + home_col)[patch] != cell) & ~np.isin(patch * count + cell, rooted)
    leaning = np.zeros(mask.shape, np.uint8)
    leaning[y[foreign], x[foreign]] = 1
    return np.asarray(cv2.dilate(leaning, np.ones((5, 5), np.uint8)), bool)
