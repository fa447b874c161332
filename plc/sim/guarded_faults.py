"""These are the faults that only plugpath's guards, or its look at the finished tray, notice."""

from collections import deque
from collections.abc import Callable, Sequence
from random import Random

from plc.layout import Activity, Move
from plc.sim.feeds import EMPTY, HEALTHY, UNKNOWN, PhysicalTray
from plc.sim.machine import DARK_SECONDS, SimulatedMachine
from plc.sim.operator import Operator, Script, Scripts, until
from plc.sim.settings import Batch, Grid
from plc.sim.view import Misreading, all_of
from plc.sim.wiring import Motion, Station

# A lasting fault that the operator has not mended at a stop is mended after this many trays.
_TRAYS_UNTIL_MENDED = 4
_OPEN_HOLES = 5


class GuardedFaults(Scripts):
    """There is one method for each fault, named after it."""

    def __init__(
        self,
        machine: SimulatedMachine,
        batches: Sequence[Batch],
        random: Random,
        operator: Operator,
    ) -> None:
        super().__init__(machine, batches, random)
        self._operator = operator
        self.stops: deque[Activity] = operator.stops

    def operator(self) -> Operator:
        return self._operator

    def _while_it_lasts(self, lasts: Callable[[], object]) -> Script:
        report = self._machine.report
        last = report.trays_completed + _TRAYS_UNTIL_MENDED
        while lasts() and report.trays_completed < last:
            yield

    def _any_gripper(self) -> int:
        return 1 + self._random.randrange(len(self._machine.settings.gripper_offsets_mm))

    def _fail_gripper(self, shares: dict[int, float], share: float) -> Script:
        shares[gripper := self._any_gripper()] = share
        yield from self._while_it_lasts(lambda: gripper in shares)
        if shares.pop(gripper, None):  # It may have been left out without a stop.
            yield from self._operator.try_again()

    def broken_gripper(self) -> Script:
        yield from self._fail_gripper(self._machine.trays.miss_share, 1)

    def weak_gripper(self) -> Script:
        yield from self._fail_gripper(
            self._machine.trays.miss_share, self._random.uniform(0.2, 0.7)
        )

    def loose_gripper(self) -> Script:
        yield from self._fail_gripper(self._machine.trays.drop_share, self._random.uniform(0.5, 1))

    def dropped_plug(self) -> Script:
        self._machine.trays.plugs_to_drop += 1
        yield

    def stuck_load_sensor(self) -> Script:
        trays = self._machine.trays
        trays.stuck_sensors.add(self._any_gripper())
        yield from self._while_it_lasts(lambda: trays.stuck_sensors)
        if trays.stuck_sensors:
            trays.stuck_sensors.clear()
            yield from self._operator.try_again()

    def dark_load_sensor(self) -> Script:
        """It is dark on the way, or just as a pick ends."""
        machine, gantry = self._machine, self._machine.gantry
        soon = DARK_SECONDS * machine.speed * self._random.choice([0, 0.8])

        def is_picking() -> bool:
            is_acting = gantry.motion is Motion.ACTING and gantry.stop[0].move == Move.PICK
            return is_acting and gantry.busy_seconds < soon

        yield from until(lambda: gantry.stop and (machine.trays.held or is_picking()))
        grippers = [w.gripper for w in gantry.stop] if is_picking() else list(machine.trays.held)
        machine.darken_load_sensor(self._random.choice(grippers))

    def _misread(self, misreading: Misreading, lasting: Script | None = None) -> Script:
        view = self._machine.view
        yield from until(lambda: not view.misreading)
        view.misreading = misreading
        for _ in lasting or self._while_it_lasts(lambda: True):
            yield
            if view.misreading is not misreading:  # The operator has mended it.
                return
        view.misreading = None

    def _misread_one_tray(self, code: str) -> Script:
        chosen: list[PhysicalTray] = []

        def misreading(tray: PhysicalTray, station: Station) -> Grid:
            if station is Station.CAMERA and not chosen:
                chosen.append(tray)
            return all_of(code, tray) if tray in chosen else tray.grid

        in_machine = self._machine.trays
        gone = until(lambda: chosen and chosen[0] not in in_machine.at.values())
        yield from self._misread(misreading, gone)

    def _has_a_frame_to_repeat(self) -> Script:
        view = self._machine.view
        yield from until(lambda: view.last_target and not view.misreading)

    def blind_camera(self) -> Script:
        """One camera, or both, sees nothing but empty cells, as when its lamp has failed."""
        places = self._random.choice(
            [{Station.SUPPLY}, {Station.CAMERA, Station.WORK}, set(Station)]
        )
        yield from self._misread(
            lambda tray, at: all_of(EMPTY, tray) if at in places else tray.grid
        )

    def frozen_camera(self) -> Script:
        view = self._machine.view
        yield from self._has_a_frame_to_repeat()
        yield from self._misread(
            lambda tray, at: view.last_target if at is Station.CAMERA else tray.grid
        )

    def late_frame(self) -> Script:
        """Each trigger gets the frame of the trigger before, whichever tray that showed."""
        view = self._machine.view
        yield from self._has_a_frame_to_repeat()
        buffer = deque([view.exposure])

        def misreading(tray: PhysicalTray, station: Station) -> Grid:
            buffer.append(view.exposure)
            return buffer.popleft()

        yield from self._misread(misreading)

    def lagging_station(self) -> Script:
        """From the next target on, every look at a target gives the picture of the one before."""
        view = self._machine.view
        yield from self._has_a_frame_to_repeat()
        buffer = deque([view.last_target])
        shown: dict[PhysicalTray, Grid] = {}

        def misreading(tray: PhysicalTray, station: Station) -> Grid:
            if station is Station.CAMERA and tray.first_picture is view.exposure:
                buffer.append(view.exposure)
                shown[tray] = buffer.popleft()
            return shown.get(tray, tray.grid)

        yield from self._misread(misreading)

    def wrong_picture(self) -> Script:
        yield from self._misread_one_tray(EMPTY)

    def unreadable_tray(self) -> Script:
        yield from self._misread_one_tray(UNKNOWN)

    def old_picture(self) -> Script:
        """After a restart or a stop, the station sends each tray's first picture again."""
        machine = self._machine

        def interrupt() -> Script:
            yield from until(lambda: machine.gantry.motion is Motion.ACTING)
            if self._random.random() < 0.5:
                machine.restart_cpu(keep_memory=self._random.random() < 0.5)
            else:
                yield from self._with_open_door(self._wait(0.5))
            yield from until(lambda: machine.referee.running is None)
            yield from until(lambda: machine.referee.running)

        yield from self._misread(lambda tray, at: tray.first_picture or tray.grid, interrupt())

    def _next_at(self, station: Station) -> Script:
        """Waits until a tray that no camera has seen stands there."""
        trays = self._machine.trays
        yield from until(lambda: (tray := trays.at[station]) and not tray.first_picture)

    def unread_barcode(self) -> Script:
        """One target's or supply's barcode cannot be read, or the scanner reads none at all."""
        view, trays = self._machine.view, self._machine.trays
        if station := self._random.choice([Station.CAMERA, Station.CAMERA, Station.SUPPLY, None]):
            yield from self._next_at(station)
            if tray := trays.at[station]:
                tray.is_unread = True
        else:
            view.scanner_fails = True
            yield from self._while_it_lasts(lambda: view.scanner_fails)
            view.scanner_fails = False

    def open_holes(self) -> Script:
        """It needs targets whose empty cells hold substrate."""
        yield from self._next_at(Station.CAMERA)
        if tray := self._machine.trays.at[Station.CAMERA]:
            tray.lose_substrate(_OPEN_HOLES)

    def _other_crops(self) -> list[Batch]:
        return [b for b in self._batches if b.settings.recipe != self._machine.settings.recipe]

    def old_supply(self) -> Script:
        """It needs a second recipe whose supply tray is of the same type."""
        machine = self._machine
        yield from until(lambda: machine.gantry.motion is Motion.TRAVELLING)
        place = machine.settings.supply
        if fitting := [batch for batch in self._other_crops() if batch.settings.supply == place]:
            machine.change_recipe(self._random.choice(fitting), forgets_supply=True)

    def old_target(self) -> Script:
        """It needs a second recipe whose target tray is of the same type."""
        machine = self._machine
        yield from until(self._target_is_half_filled)
        place = machine.settings.target
        if fitting := [batch for batch in self._other_crops() if batch.settings.target == place]:
            machine.change_recipe(self._random.choice(fitting), keeps_target=True)

    def topped_up_supply(self) -> Script:
        machine = self._machine
        yield from until(lambda: (tray := machine.trays.at[Station.SUPPLY]) and tray.handled)
        machine.cpu_running = False
        yield
        yield from self._a_while()
        if supply := machine.trays.at[Station.SUPPLY]:
            supply.top_up()
        machine.restart_cpu(keep_memory=True)

    def supply_sensor_blink(self) -> Script:
        self._machine.blink_supply_sensor()
        yield

    def tray_lifted(self) -> Script:
        yield from until(lambda: self._machine.trays.held and self._machine.gantry.stop)
        self._machine.trays.at[Station.WORK] = None

    def sensor_flicker(self) -> Script:
        yield from until(lambda: self._machine.trays.held and self._machine.gantry.stop)
        self._machine.work_sensor_fails = True
        yield
        self._machine.work_sensor_fails = False

    def turned_tray(self) -> Script:
        """A target is turned round on its way from the camera to the work position."""
        machine = self._machine
        yield from until(lambda: machine.conveyor_moves and machine.trays.at[Station.CAMERA])
        if tray := machine.trays.at[Station.CAMERA]:
            tray.turn()

    def lost_seedling(self) -> Script:
        trays = self._machine.trays
        trays.plugs_to_lose += 1
        yield from until(lambda: not trays.plugs_to_lose)

    def wrong_teaching(self) -> Script:
        trays = self._machine.trays
        yield from until(lambda: not ((tray := trays.at[Station.WORK]) and tray.worked_on))
        trays.mirrored.add(Station.WORK)
        yield from self._while_it_lasts(lambda: trays.mirrored)
        trays.mirrored.clear()

    def all_healthy_camera(self) -> Script:
        yield from self._misread(
            lambda tray, at: all_of(HEALTHY, tray) if at is Station.CAMERA else tray.grid
        )
