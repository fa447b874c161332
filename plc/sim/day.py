"""This module plays a nursery's day: its lots, and the trays that each of them brings.

A `DayPlan` says what is to come, and is drawn from a seed or read from a file. A `Day` hands out
the plan's trays. Each tray has its own random stream, so the trays do not depend on a run's timing.
They take the shape of the selected recipe, so the day goes on after a fault has changed it.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from random import Random

from plc.sim.feeds import EMPTY, HEALTHY, WEAK, PhysicalTray, as_grid
from plc.sim.settings import Batch, MachineSettings, TrayPlace

TARGETS_PER_DAY = 200
POOR_GAP_SHARE = 0.25  # A lot with more gaps than this is poor.


@dataclass(frozen=True)
class Lot:
    """A lot is a run of targets that were sown together. Its supplies are trays like them."""

    code: str
    targets: int
    gap_percent: float = 10
    recipe: int | None = None  # The operator changes over to it first, unless it is selected.
    # A blocked nozzle of the seeder leaves this row or column empty in each tray. Both count from
    # 1, and wrap around on a smaller tray.
    blocked_row: int | None = None
    blocked_column: int | None = None
    supplies: int | None = None  # The lot runs out after so many.
    leftovers: int = 0  # So many of its first supplies are half used.
    dry_plugs: int = 0  # In its first whole supply. They cover a quarter of the tray at most.
    break_seconds: float = 0  # No target comes for so long before it.

    def describe(self) -> str:
        facts = {
            f"{self.targets} target{'s' * (self.targets > 1)}": True,
            f"{self.gap_percent:.0f}% gaps": True,
            "a blocked nozzle": self.blocked_row or self.blocked_column,
            "leftover supplies": self.leftovers,
            "a dry patch": self.dry_plugs,
            f"only {self.supplies} of its supplies left": self.supplies is not None,
        }
        return f"Lot {self.code} begins: {', '.join(fact for fact in facts if facts[fact])}."


@dataclass(frozen=True)
class DayPlan:
    """The plan lists a day's lots, and says how often its small mishaps occur."""

    lots: tuple[Lot, ...]
    misjudged_percent: float | None = None  # Of the cells. None leaves the camera as it is.
    door_percent: float = 0  # Of the targets: a door is opened while it is in the machine.
    unread_percent: float = 0  # Of the targets' barcodes.
    careless_percent: float = 0  # Of the stops, lot changes and changeovers.


class Trouble(StrEnum):
    """Each of these is part of an ordinary day, and may cost the operator one press."""

    POOR_LOT = "poor_lots"
    BLOCKED_NOZZLE = "blocked_nozzles"  # In a lot that is not poor.
    LEFTOVERS = "leftover_runs"
    DRY_PATCH = "dry_patches"
    RUN_OUT = "lots_run_out"


def draw_day(seed: int, recipes: Sequence[int], targets: int = TARGETS_PER_DAY) -> DayPlan:
    """Draws at least `targets`. A short day has short lots, and begins with `recipes[0]`."""
    random, recipe = Random(f"day {seed}"), recipes[0]
    lots: list[Lot] = []
    while sum(lot.targets for lot in lots) < targets:
        length = random.randint(max(2, targets // 40), max(4, min(targets // 6, 60)))
        code = f"{random.choice('ABCDEFGH')}-{100 * (len(lots) + 1) + random.randrange(100)}"
        lot = _draw_lot(Lot(code, length), random)
        others = [other for other in recipes if other != recipe]
        if lots and others and random.random() < 0.25:
            lot = replace(lot, recipe=(recipe := random.choice(others)))
        if lots and random.random() < 0.15:
            lot = replace(lot, break_seconds=random.uniform(10, 60))
        lots.append(lot)
    return DayPlan(tuple(lots), random.uniform(1, 2), door_percent=4, unread_percent=0.1)


def _draw_lot(lot: Lot, random: Random) -> Lot:
    is_poor = random.random() < 0.15
    gaps = random.uniform(26, 60) if is_poor else random.triangular(2, 22, 6)
    lot = replace(lot, gap_percent=gaps)
    if random.random() < 0.12:
        line, by_column = random.randint(1, 32), random.random() < 0.6
        lot = replace(lot, blocked_column=line) if by_column else replace(lot, blocked_row=line)
        lot = replace(lot, gap_percent=0 if random.random() < 0.4 else min(gaps, 50))
    if random.random() < 0.12:
        lot = replace(lot, leftovers=random.randint(2, 3))
    if random.random() < 0.12:
        lot = replace(lot, dry_plugs=random.randint(16, 32))
    if random.random() < 0.15:
        needed = lot.targets * lot.gap_percent / (100 - lot.gap_percent)
        lot = replace(lot, supplies=max(1, math.floor(0.7 * needed)))
    return lot


class Day:
    """The day hands out the trays of a plan, and notes the troubles that have come with them."""

    def __init__(
        self, plan: DayPlan, seed: int, weak_share: float = 0.0, *, draws_targets: bool = True
    ) -> None:
        """Without `draws_targets`, the targets are the batch's, such as empty ones."""
        self.plan, self._seed = plan, seed
        self._weak_share, self._draws_targets = weak_share, draws_targets
        self.lots = {lot.code: lot for lot in plan.lots}
        self.troubles: set[tuple[Trouble, str]] = set()  # So far, each with its lot.
        self._index = self._targets_given = 0
        self._supplies_given: Counter[str] = Counter()
        self._break_ends: float | None = None

    @property
    def counts(self) -> dict[str, int]:
        met = Counter(trouble for trouble, _ in self.troubles)
        return {trouble.value: met[trouble] for trouble in Trouble}

    @property
    def is_over(self) -> bool:
        """The last target has entered the machine."""
        return self._index == len(self.plan.lots)

    def changeover(self, selected: int) -> int | None:
        """Returns the recipe that the next target waits for, if it is not the selected one."""
        if self._targets_given or self.is_over:
            return None
        recipe = self.plan.lots[self._index].recipe
        return None if recipe == selected else recipe

    def has_run_out(self, code: str) -> bool:
        limit = self.lots[code].supplies if code in self.lots else None
        return limit is not None and self._supplies_given[code] >= limit

    def next_target(self, batch: Batch, now_seconds: float) -> PhysicalTray | None:
        settings = batch.settings
        if self.is_over or self.changeover(settings.recipe):
            return None
        lot = self.plan.lots[self._index]
        if self._break_ends is None:
            self._break_ends = now_seconds + lot.break_seconds
        if now_seconds < self._break_ends:
            return None
        random = Random(f"target {self._seed} {lot.code} {self._targets_given}")
        if self._draws_targets:
            tray = self._sow(lot, settings.target, settings, random)
        else:
            tray = PhysicalTray(next(batch.targets), settings.target, settings, lot.code)
        tray.is_unread = random.random() < self.plan.unread_percent / 100
        self._targets_given += 1
        if self._targets_given == lot.targets:
            self._index, self._targets_given, self._break_ends = self._index + 1, 0, None
        return tray

    def next_supply(self, settings: MachineSettings, code: str | None) -> PhysicalTray:
        """Returns a supply of this lot, or of the present one, or of another if it has run out."""
        if code is None:
            is_between = self.is_over or self.changeover(settings.recipe)
            code = self.plan.lots[self._index - bool(is_between)].code
        lot = self.lots.get(code) or Lot(code, 0)
        if self.has_run_out(code):
            self.troubles.add((Trouble.RUN_OUT, code))
            lot = self._substitute(lot, settings.recipe)
        number = self._supplies_given[lot.code]
        self._supplies_given[lot.code] += 1
        random = Random(f"supply {self._seed} {lot.code} {number}")
        tray = self._sow(lot, settings.supply, settings, random)
        if number < lot.leftovers:
            self.troubles.add((Trouble.LEFTOVERS, lot.code))
            for cell in _patch(tray, random.uniform(0.4, 0.6) * tray.cells.count(HEALTHY), random):
                tray.cells[cell] = EMPTY
            tray.came_in = "".join(tray.cells)
        elif number == lot.leftovers and lot.dry_plugs:
            self.troubles.add((Trouble.DRY_PATCH, lot.code))
            tray.dry = set(_patch(tray, min(lot.dry_plugs, len(tray.cells) // 4), random))
        return tray

    def _substitute(self, lot: Lot, recipe: int) -> Lot:
        """The feeder goes on with the next lot if that is of this crop and has plenty."""
        for later in self.plan.lots[self.plan.lots.index(lot) + 1 :][:1]:
            if later.recipe in (None, recipe) and later.supplies is None:
                return later
        return Lot("SPARE", 0)

    def _sow(
        self, lot: Lot, place: TrayPlace, settings: MachineSettings, random: Random
    ) -> PhysicalTray:
        rows, cols, share = place.rows, place.cols, lot.gap_percent / 100
        unsown: set[int] = set()
        if lot.blocked_row:
            first = (lot.blocked_row - 1) % rows * cols
            unsown.update(range(first, first + cols))
        if lot.blocked_column:
            unsown.update(range((lot.blocked_column - 1) % cols, rows * cols, cols))
        if share + (1 - share) * len(unsown) / (rows * cols) > POOR_GAP_SHARE:
            self.troubles.add((Trouble.POOR_LOT, lot.code))
        elif unsown:
            self.troubles.add((Trouble.BLOCKED_NOZZLE, lot.code))
        codes = [EMPTY if cell in unsown else HEALTHY for cell in range(rows * cols)]
        for cell, code in enumerate(codes):
            if code == HEALTHY and random.random() < share:
                codes[cell] = WEAK if random.random() < self._weak_share else EMPTY
        return PhysicalTray(as_grid(codes, cols), place, settings, lot.code)


def _patch(tray: PhysicalTray, size: float, random: Random) -> list[int]:
    """Returns the plants that stand nearest to a random cell."""
    cols = tray.place.cols
    centre = divmod(random.randrange(len(tray.cells)), cols)
    plants = [index for index, cell in enumerate(tray.cells) if cell == HEALTHY]
    return sorted(plants, key=lambda index: math.dist(divmod(index, cols), centre))[: round(size)]
