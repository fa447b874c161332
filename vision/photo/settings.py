"""Where the tray is in a photo, and what counts as a seedling."""

from collections.abc import Sequence
from dataclasses import dataclass

Pixel = tuple[float, float]
# The outer corners of the cells, clockwise from the top left, in the upright picture.
Corners = tuple[Pixel, Pixel, Pixel, Pixel]


@dataclass(frozen=True)
class Calibration:
    # A direction in the a-b plane of CIELAB. 180 is away from red, which is what sets a leaf apart
    # from substrate and tray. The true hue of leaves, about 135, would let yellow in.
    leaf_hue_degrees: float = 180.0
    # Above 0 for leaves that are lighter than the substrate: algae are green too, but dark.
    lightness_power: float = 1.5
    # How far from a cell's centre a leaf still counts, in cell widths.
    reach: float = 0.45
    # A cell holds a plant from this share of the leaf colour of the plants around it.
    plant_from: float = 0.53
    # A plant is weak under this share of the usual leaf area.
    weak_under: float = 0.03
    # Stands in for the photo's own figure when the tray has too few plants to give one.
    usual_leaf_colour: float | None = None
    # As a share of a cell. If None, the median of the photo's own plants.
    usual_leaf_area: float | None = None


def as_corners(numbers: Sequence[float]) -> Corners:
    x1, y1, x2, y2, x3, y3, x4, y4 = numbers
    return (x1, y1), (x2, y2), (x3, y3), (x4, y4)
