"""The supply horizon: what a choice now will cost the routes that follow.

Every seedling is fetched sooner or later. Taking a convenient one now leaves an awkward one for
later, so each is charged by how much cheaper than the others it would be to fetch then. Later trays
are not known, but their gaps will be spread over the target tray, and each route will begin at
home. A seedling's later cost is its dual price in the transport problem that shares all seedlings
out over those places. That price also rises in a part of the supply that is running thin.
"""

import math
from collections.abc import Sequence

import numpy as np

from planner.costs import Costs
from planner.geometry import Placement, Point
from planner.problem import Setup
from planner.tour import Floats

# Under 1, so that near seedlings go first: far ones suffer less from the poor choice at the end.
_WEIGHT = 0.92
# As a share of a tray's diagonal. Later gaps fall where they will, so the prices are blurred.
_BLUR = 0.08
_USUAL_GAP_SHARE = 0.125
_SAMPLES_PER_SIDE = 12
_ITERATIONS = 30


def seedling_charges(
    setup: Setup, costs: Costs, seedlings: Sequence[Point], gaps: Sequence[Point], grippers: int = 1
) -> Floats:
    if len(seedlings) <= len(gaps):
        return np.zeros(len(seedlings))
    later = _seedling_prices(setup, costs, seedlings, len(gaps), grippers)
    return np.asarray(_WEIGHT * (later.max() - later))


def gap_charges(
    setup: Setup, costs: Costs, seedlings: Sequence[Point], gaps: Sequence[Point]
) -> Floats:
    """Likewise every gap is filled sooner or later, from the near edge of a fresh supply."""
    if len(gaps) <= len(seedlings):
        return np.zeros(len(gaps))
    later = 2 * costs.between(gaps, _samples(setup.supply)).min(axis=1)
    return np.asarray(_WEIGHT * (later.max() - later))


def _seedling_prices(
    setup: Setup, of: Costs, seedlings: Sequence[Point], gaps_now: int, grippers: int
) -> Floats:
    machine, legs = setup.machine, of.between(seedlings, _samples(setup.target))
    start = machine.home if machine.returns_home else setup.target.centre
    as_first_pick = of.between(seedlings, [start])[:, 0] + legs.min(axis=1)
    costs = np.column_stack([2 * legs, as_first_pick])
    fills = max(gaps_now, _USUAL_GAP_SHARE * math.prod(setup.target.shape))
    first_share = 1 / max(2, fills / grippers)
    demand = np.append(np.full(legs.shape[1], (1 - first_share) / legs.shape[1]), first_share)
    diagonals = (
        complex(*t.outline[0]) - complex(*t.outline[2]) for t in (setup.supply, setup.target)
    )
    blur = _BLUR * max(2 * (of.of(diagonal) - of.of(diagonal / 2)) for diagonal in diagonals)
    # Sinkhorn's iteration. The two shifts change no price difference, and prevent underflow.
    costs -= costs.min(axis=0)
    cheapest = costs.min(axis=1)
    kernel = np.exp((cheapest[:, None] - costs) / blur)
    scale = np.ones(len(seedlings))
    for _ in range(_ITERATIONS):
        scale = 1 / (kernel @ (demand / (scale @ kernel)))
        scale /= scale.max()
    prices: Floats = cheapest + blur * np.log(scale)
    return prices


def _samples(tray: Placement) -> list[Point]:
    rows, cols = (np.linspace(1, n, min(n, _SAMPLES_PER_SIDE)).tolist() for n in tray.shape)
    return tray.positions((row, col) for row in rows for col in cols)
