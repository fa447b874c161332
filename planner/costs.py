"""What a leg costs under an objective: millimetres, or milliseconds."""

import cmath
from collections.abc import Callable, Sequence

import numpy as np

from planner.geometry import Point
from planner.motion import Motion
from planner.options import Objective
from planner.tour import Floats, distances

ANYWHERE = complex("inf")  # A leg to here is free.
MS_PER_SECOND = 1000


class Costs:
    """The times of the actions are left out, because no order changes them."""

    def __init__(self, objective: Objective, motion: Motion) -> None:
        self.objective, self._motion = objective, motion

    def of(self, leg: complex) -> float:
        if self.objective is Objective.LENGTH:
            return abs(leg)
        return MS_PER_SECOND * self._motion.seconds(leg.real, leg.imag)

    def between(self, first: Sequence[Point], second: Sequence[Point]) -> Floats:
        if self.objective is Objective.LENGTH:
            return distances(first, second)
        a, b = (np.array(points) @ (1, 1j) for points in (first, second))
        # On two grids, few legs differ.
        legs, where = np.unique(np.round(a[:, None] - b, 4), return_inverse=True)
        return np.array([self.of(leg) for leg in legs.tolist()])[where].reshape(len(a), len(b))

    def quickly(self, *, open_end: bool) -> Callable[[complex], float]:
        """`of`, for a search that asks for the same legs again and again."""
        if self.objective is Objective.LENGTH and not open_end:
            return abs
        return _Remembered(self.of).__getitem__


class _Remembered(dict[complex, float]):
    def __init__(self, cost: Callable[[complex], float]) -> None:
        self._cost = cost

    def __missing__(self, leg: complex) -> float:
        self[leg] = cost = self._cost(leg) if cmath.isfinite(leg) else 0.0
        return cost
