"""The wiring between the PLC's handshake block and the machine around it."""

from dataclasses import dataclass
from enum import Enum, auto

from plc.layout import Inspecting, Waypoint


class Motion(Enum):
    """The motion code's report on the waypoint it was given."""

    IDLE = auto()
    TRAVELLING = auto()
    ACTING = auto()
    FINISHED = auto()
    MISSED = auto()


@dataclass(frozen=True)
class Inputs:
    ready: bool
    recipe: int
    conveyor_moving: bool
    tray_at_camera: bool
    tray_at_work: bool
    supply_in_place: bool
    motion: Motion
    grippers_loaded: int
    grippers_off: int
    head_um: tuple[int, int]


class Release(Enum):
    COMPLETE = auto()
    UNSURE = auto()


class Station(Enum):
    SUPPLY = auto()
    WORK = auto()
    CAMERA = auto()


@dataclass(frozen=True)
class Trigger:
    station: Station
    kind: Inspecting
    number: int


@dataclass(frozen=True)
class Outputs:
    waypoint: Waypoint | None = None
    trigger: Trigger | None = None  # for one scan
    release: Release | None = None
    advance_conveyor: bool = False
    change_supply: bool = False
