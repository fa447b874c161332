"""This module plays the operator, who sees the stop's number and the physical machine, and no more.

He does what a stop's message says, and makes a day's lot changes and changeovers. A careless
operator first does one wrong thing, but he never confirms a falsehood that plugpath cannot check.
His acts, like the faults, are scripts: generators that are resumed before each scan.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from enum import StrEnum
from random import Random
from typing import NamedTuple

from plc.layout import Activity
from plc.sim.day import Day
from plc.sim.feeds import HEALTHY
from plc.sim.machine import SimulatedMachine
from plc.sim.settings import Batch
from plc.sim.wiring import Station

Script = Iterator[None]

# These times are real ones, because the gateway does not speed up with the machine.
_LONGEST_SECONDS = 4.0  # On both sides of the 2 s after which PLC and gateway give up.
_REACTION_SECONDS = 0.5
_PATIENCE_SECONDS = 4.0  # Enough for a retrigger and a look.
_READING_SECONDS = 3.0  # From one press to the next. plugpath takes a quicker one for a bounce.
_NEARLY_EMPTY_SHARE = 0.1  # A supply with no more plants than this is not worth a press.
_REMEMBERED_ACTS = 1000

_PICTURE_STOPS = (Activity.UNLIKELY_TARGETS, Activity.EMPTY_SUPPLIES)
_CHANGE_STOPS = (Activity.SUPPLY_NOT_CHANGED, Activity.LOTS_MIXED)
_UNREAD_STOPS = (Activity.UNREADABLE_TRAYS, Activity.LOTS_UNREAD)


def until(reached: Callable[[], object]) -> Script:
    while not reached():
        yield


class Scripts:
    """This is what the operator's scripts and those of the faults share."""

    def __init__(self, machine: SimulatedMachine, batches: Sequence[Batch], random: Random) -> None:
        self._machine, self._batches, self._random = machine, batches, random

    def _wait(self, real_seconds: float) -> Script:
        report = self._machine.report
        end = report.machine_seconds + real_seconds * self._machine.speed
        while report.machine_seconds < end:
            yield

    def _a_while(self) -> Script:
        yield from self._wait(self._random.random() ** 2 * _LONGEST_SECONDS)

    def _with_open_door(self, meanwhile: Script) -> Script:
        self._machine.doors_open += 1
        try:
            yield
            yield from meanwhile
        finally:
            self._machine.doors_open -= 1

    def _target_is_half_filled(self) -> bool:
        tray = self._machine.trays.at[Station.WORK]
        return bool(tray and tray.handled and tray.gaps and not tray.released)


class Act(StrEnum):
    """The operator can do these things about a stop."""

    CONFIRM = "confirms"
    MEND_AND_TRY_AGAIN = "mends the cause, and tries again"
    MEND_CAMERA = "mends the camera and the scanner"
    CLEAN_GRIPPERS = "cleans the grippers and their sensors"
    SWAP_SUPPLY = "puts in the right supply"
    # The rest are careless.
    OPEN_DOOR = "only opens a door"
    RESTART_CPU = "only restarts the CPU"
    BLINK_SENSOR = "only nudges the supply tray"
    PRESS_WITHOUT_MENDING = "presses without mending anything"
    WRONG_SUPPLY = "puts in a supply of a wrong lot"


class Entry(NamedTuple):
    """This is one line of the operator's log. `lot` is that of the tray which the stop is about."""

    stop: Activity
    lot: str
    act: Act


class Operator(Scripts):
    """The operator is himself a script: `next(operator)` lets him act before a scan."""

    def __init__(self, machine: SimulatedMachine, batches: Sequence[Batch], random: Random) -> None:
        super().__init__(machine, batches, random)
        self.careless_share = 0.0  # Of the stops, lot changes and changeovers.
        self.is_present = True
        self.has_button = not machine.program.is_layout_1
        self.stops: deque[Activity] = deque(maxlen=_REMEMBERED_ACTS)  # As the HMI has shown them.
        self.log: deque[Entry] = deque(maxlen=_REMEMBERED_ACTS)
        self.tell: Callable[[str], None] = lambda sentence: None
        self._next_press_seconds = 0.0
        self._duties = [self._attend_to_stops()]
        if day := machine.trays.day:
            self.careless_share = day.plan.careless_percent / 100
            self._duties += [self._change_lots(day), self._change_over(day), self._open_doors(day)]

    def __next__(self) -> None:
        for duty in self._duties if self.is_present else ():
            next(duty)

    def _is_careless(self) -> bool:
        is_careless = self._random.random() < self.careless_share
        self._machine.report.careless_acts += is_careless
        return is_careless

    def _attend_to_stops(self) -> Script:
        machine, report = self._machine, self._machine.report
        not_before: dict[Activity, float] = {}
        while True:
            while machine.program.block.activity < Activity.GRIPPER_MISSES:
                yield
            self.stops.append(stop := Activity(machine.program.block.activity))
            report.stops += 1
            yield from self._wait(_REACTION_SECONDS)
            last: Act | None = None
            # The HMI shows nothing while the CPU or the gateway restarts. That ends no stop.
            while (shown := machine.program.block.activity) in (stop, Activity.NONE):
                is_due = report.machine_seconds >= not_before.get(stop, 0)
                if shown and is_due and not machine.is_unavailable:
                    is_wrong = last is None and self._is_careless()
                    last = self._wrong_act(stop) if is_wrong else self._right_act(stop, last)
                    yield from self._do(last, stop)
                    yield from until(lambda: not machine.is_unavailable)
                    looks = 2 * machine.settings.inspection_seconds
                    patience = _PATIENCE_SECONDS + looks / machine.speed
                    not_before[stop] = report.machine_seconds + patience * machine.speed
                    if is_wrong:  # The stop may vanish for a moment, and is still the same one.
                        yield from self._wait(patience)
                yield

    def _right_act(self, stop: Activity, last: Act | None) -> Act:
        view, trays = self._machine.view, self._machine.trays
        supply, crop = trays.at[Station.SUPPLY], self._machine.settings.recipe
        plants = supply.cells.count(HEALTHY) if supply else 0
        match stop:
            case Activity.GRIPPER_BLOCKED:
                return Act.CLEAN_GRIPPERS
            case Activity.PLUGS_STUCK if supply and 2 * len(supply.dry) >= plants:
                return Act.CONFIRM
            case Activity.UNLIKELY_TARGETS if view.target_look.is_true and not view.misreading:
                return Act.CONFIRM
            case Activity.EMPTY_SUPPLIES if view.supply_look.is_true and not view.misreading:
                is_worth_it = supply and plants > _NEARLY_EMPTY_SHARE * len(supply.cells)
                return Act.CONFIRM if is_worth_it else Act.SWAP_SUPPLY
            case Activity.SUPPLY_NOT_CHANGED:
                return Act.CONFIRM if supply and supply.recipe == crop else Act.SWAP_SUPPLY
            case Activity.LOTS_MIXED:
                at_work = trays.open_targets[:1]
                has_none = any(t.recipe != crop or trays.has_run_out(t.lot) for t in at_work)
                return Act.CONFIRM if has_none else Act.SWAP_SUPPLY
            case _ if stop in _UNREAD_STOPS and last is Act.MEND_CAMERA:
                return Act.CONFIRM
            case _ if stop in (*_PICTURE_STOPS, *_UNREAD_STOPS, Activity.CAMERA_REPEATS):
                return Act.MEND_CAMERA
        return Act.MEND_AND_TRY_AGAIN

    def _wrong_act(self, stop: Activity) -> Act:
        view = self._machine.view
        acts = [Act.OPEN_DOOR, Act.RESTART_CPU, Act.BLINK_SENSOR, Act.WRONG_SUPPLY]
        look = view.supply_look if stop is Activity.EMPTY_SUPPLIES else view.target_look
        would_lie = look.shows_plants if stop in _PICTURE_STOPS else stop in _CHANGE_STOPS
        if not would_lie and stop is not Activity.LOTS_UNREAD:
            acts.append(Act.PRESS_WITHOUT_MENDING)
        return self._random.choice(acts)

    def _do(self, act: Act, stop: Activity) -> Script:
        machine, trays = self._machine, self._machine.trays
        self.log.append(Entry(stop, lot := self._lot_of(stop), act))
        where = f" at lot {lot}" if lot else ""
        self.tell(f"Stop {stop.value} ({stop.name.lower()}){where}: the operator {act}.")
        match act:
            case Act.CONFIRM:
                yield from self.confirm()
            case Act.MEND_AND_TRY_AGAIN:
                yield from self._mend_and_try_again(stop)
            case Act.MEND_CAMERA:
                machine.view.misreading, machine.view.scanner_fails = None, False
            case Act.CLEAN_GRIPPERS:
                trays.clean_grippers()
            case Act.SWAP_SUPPLY:
                machine.swap_supply(lot=lot if stop is Activity.LOTS_MIXED else None)
            case Act.OPEN_DOOR:
                yield from self._with_open_door(self._wait(1))
            case Act.RESTART_CPU:
                machine.restart_cpu(keep_memory=self._random.random() < 0.5)
            case Act.BLINK_SENSOR:
                machine.blink_supply_sensor()
            case Act.PRESS_WITHOUT_MENDING:
                yield from self._press()
            case Act.WRONG_SUPPLY:
                machine.swap_supply(lot="STRAY")

    def _lot_of(self, stop: Activity) -> str:
        view, trays = self._machine.view, self._machine.trays
        if stop in (Activity.EMPTY_SUPPLIES, Activity.PLUGS_STUCK):
            return view.supply_look.lot
        if stop in (Activity.UNLIKELY_TARGETS, Activity.CAMERA_REPEATS, *_UNREAD_STOPS):
            return view.target_look.lot
        return next((tray.lot for tray in trays.open_targets), "")

    def _mend_and_try_again(self, stop: Activity) -> Script:
        trays = self._machine.trays
        trays.miss_share.clear()
        trays.drop_share.clear()
        if trays.stuck_sensors:
            trays.clean_grippers()
        if stop in (Activity.GRIPPER_MISSES, Activity.TRAYS_NOT_FILLED):  # These have many causes.
            self._machine.view.misreading = None
            trays.mirrored.clear()
        # A press would confirm that the plugs are stuck. Only a press ends the other stop.
        by_button = self.has_button or stop is Activity.TRAYS_NOT_FILLED
        yield from self.try_again(by_button=by_button and stop is not Activity.PLUGS_STUCK)

    def confirm(self) -> Script:
        self._machine.report.presses += 1
        yield from self._press()

    def try_again(self, *, by_button: bool = False) -> Script:
        """Without the button, he leaves automatic mode and enters it again."""
        if self.is_present:
            self._machine.report.retries += 1
            yield from self._press() if by_button else self._with_open_door(self._wait(1))

    def _press(self) -> Script:
        machine, report = self._machine, self._machine.report
        yield from until(lambda: report.machine_seconds >= self._next_press_seconds)
        self._next_press_seconds = report.machine_seconds + _READING_SECONDS * machine.speed
        if self.has_button:
            machine.press_button()
        else:
            machine.recipe = machine.settings.confirm_recipe
            yield from self._wait(1)
            machine.recipe = machine.settings.recipe

    def _change_lots(self, day: Day) -> Script:
        """He swaps the supply as soon as the last target of the old lot has left."""
        trays, lot = self._machine.trays, None
        while True:
            tray = trays.at[Station.WORK] or trays.at[Station.CAMERA]
            if tray and tray.lot != lot:
                lot, supply = tray.lot, trays.at[Station.SUPPLY]
                self.tell(day.lots[lot].describe() if lot in day.lots else f"Lot {lot} begins.")
                is_due = supply and supply.lot != lot and supply.recipe == tray.recipe
                if is_due and not self._is_careless():
                    self._machine.swap_supply()
            yield

    def _change_over(self, day: Day) -> Script:
        machine, trays = self._machine, self._machine.trays
        while True:
            while not (recipe := day.changeover(machine.settings.recipe)):
                yield
            batch = next(batch for batch in self._batches if batch.settings.recipe == recipe)
            # A tray of another type would not fit, which even a careless operator notices.
            is_careless, is_hasty = self._is_careless(), self._random.random() < 0.5
            old, new = machine.settings, batch.settings
            forgets = is_careless and not is_hasty and new.supply == old.supply
            is_hasty &= is_careless and new.target == old.target
            while trays.at[Station.WORK] or trays.at[Station.CAMERA]:
                if is_hasty and not trays.at[Station.CAMERA] and self._target_is_half_filled():
                    break
                yield
            if day.changeover(machine.settings.recipe):  # A fault may have made it meanwhile.
                self.tell(f"Changeover: the operator opens the door, and selects recipe {recipe}.")
                yield from self._with_open_door(self._select(batch, forgets_supply=forgets))

    def _select(self, batch: Batch, *, forgets_supply: bool) -> Script:
        yield from self._wait(_REACTION_SECONDS)
        self._machine.change_recipe(batch, forgets_supply=forgets_supply, keeps_target=True)
        yield from self._wait(_REACTION_SECONDS)

    def _open_doors(self, day: Day) -> Script:
        """A door opens at any moment of a tray's time, which is taken from the tray before."""
        machine, report = self._machine, self._machine.report
        while True:
            done, since = report.trays_completed, report.machine_seconds
            while report.trays_completed == done:
                yield
            if self._random.random() < day.plan.door_percent / 100:
                tray_seconds = (report.machine_seconds - since) / machine.speed
                yield from self._wait(self._random.uniform(0, tray_seconds))
                machine.gantry.acts_when_stopped = self._random.random() < 0.5
                self.tell("Somebody opens a door for a moment.")
                yield from self._with_open_door(self._a_while())
