"""This module holds the config's values for the guards."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class RecipeGuards:
    """These are one recipe's values."""

    expected_gap_percent: tuple[float, float] | None = None  # The lowest and the highest.
    mix_lots: bool = True
    # This text changes with any setting that would give another grid for the same tray.
    reading: str = ""


@dataclass(frozen=True)
class GuardSettings:
    """Each guard is switched off by False or 0. The config's schema has the defaults."""

    gripper_failures: int
    dropped_plugs: bool
    blocked_grippers: bool
    unlikely_targets: bool
    empty_supplies: bool
    gap_margin_percent: float
    repeated_pictures: bool
    unreadable_tries: int
    known_cells: bool
    old_supply: bool
    doubted_trays: int
    verify_every: int
    confirm_recipe: int
    recipes: Mapping[int, RecipeGuards] = field(default_factory=dict)

    def of_recipe(self, number: int) -> RecipeGuards:
        return self.recipes.get(number) or RecipeGuards()
