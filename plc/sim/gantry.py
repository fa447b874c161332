"""A head that takes time to travel and to act."""

import math

from plc.layout import UM_PER_MM, Waypoint
from plc.sim.report import Report
from plc.sim.settings import MachineSettings
from plc.sim.trays import Trays
from plc.sim.wiring import Motion


class Gantry:
    def __init__(self, settings: MachineSettings, trays: Trays, report: Report) -> None:
        self._settings, self._trays, self._report = settings, trays, report
        self.head_mm = settings.home_mm
        self.motion = Motion.IDLE
        # An action that is broken off may have taken effect all the same, and nobody is told.
        self.acts_when_stopped = False
        self._waypoint: Waypoint | None = None
        self._goal_mm = self.head_mm
        self._acting_seconds = 0.0

    def command(self, waypoint: Waypoint | None) -> None:
        if waypoint is self._waypoint:
            return
        if self.motion is Motion.ACTING and self._waypoint and self.acts_when_stopped:
            self._trays.act_if_there(self._waypoint.move, self.head_mm)
        self._waypoint = waypoint
        self.motion = Motion.TRAVELLING if waypoint else Motion.IDLE
        if waypoint:
            self._goal_mm = (waypoint.x_um / UM_PER_MM, waypoint.y_um / UM_PER_MM)
            self._acting_seconds = self._settings.action_seconds.get(waypoint.move, 0.0)

    @property
    def busy_seconds(self) -> float:
        """Time until the motion's next change."""
        if self.motion is Motion.TRAVELLING:
            return math.dist(self.head_mm, self._goal_mm) / self._settings.speed_mm_per_second
        return self._acting_seconds if self.motion is Motion.ACTING else math.inf

    def step(self, seconds: float) -> None:
        if self._waypoint is None:
            return
        self._report.working_seconds += seconds
        if self.motion is Motion.TRAVELLING:
            needed = self.busy_seconds
            share = 1.0 if seconds >= needed else seconds / needed
            (x, y), (goal_x, goal_y) = self.head_mm, self._goal_mm
            self.head_mm = (x + share * (goal_x - x), y + share * (goal_y - y))
            self._report.travel_mm += math.dist((x, y), self.head_mm)
            if seconds < needed:
                return
            self.motion, seconds = Motion.ACTING, seconds - needed
        if self.motion is Motion.ACTING:
            self._acting_seconds -= seconds
            if self._acting_seconds <= 0:
                gripped = self._trays.act(self._waypoint.move, self.head_mm)
                self.motion = Motion.FINISHED if gripped else Motion.MISSED
