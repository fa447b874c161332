"""This module declares the `guards` section of the config."""

from pydantic import Field

from gateway.config.schema.values import Percent, RecipeNumber, Section


class Guards(Section):
    """These checks doubt the camera and the grippers. All but `verify_every` are on by default."""

    gripper_failures: int = Field(
        default=5,
        ge=0,
        le=1000,
        description="Misses or drops in a row after which a gripper is left out; 0 for never. "
        "Frequent failures add up too",
    )
    dropped_plugs: bool = Field(
        default=True, description="false to ignore a load that vanishes on a PLC of layout 1"
    )
    blocked_grippers: bool = Field(
        default=True, description="false to go on with a gripper that is loaded after it has let go"
    )
    unlikely_targets: bool = Field(
        default=True, description="false to believe any number of gaps in a target"
    )
    empty_supplies: bool = Field(
        default=True, description="false to believe any number of gaps in a supply"
    )
    gap_margin_percent: Percent = Field(
        default=30,
        description="Percentage points by which a tray's gaps may exceed those of recent trays",
    )
    repeated_pictures: bool = Field(
        default=True,
        description="false to believe the picture of an earlier tray, as on a test rig",
    )
    unreadable_tries: int = Field(
        default=3,
        ge=0,
        le=1000,
        description="Refused results after which a target passes untouched; 0 to wait for ever",
    )
    known_cells: bool = Field(
        default=True,
        description="false to believe a new picture even for cells that plugpath emptied or filled",
    )
    old_supply: bool = Field(
        default=True, description="false to go on with the same trays after a recipe change"
    )
    doubted_trays: int = Field(
        default=2,
        ge=0,
        le=1000,
        description="Doubted trays in one lot or run at which the line stops; 0 for never",
    )
    verify_every: int = Field(
        default=0,
        ge=0,
        le=1_000_000,
        description="Every Nth finished target is inspected again in the work position, which a "
        "camera must see; 0 for never",
    )
    confirm_recipe: RecipeNumber = Field(
        default=99,
        description="Selecting this recipe number confirms a stop, as the button does. If a recipe "
        "has the number, the next free one counts",
    )
