"""`plugpath check`"""

import math
import sys
from pathlib import Path

from gateway.config import setups
from gateway.config.load import load_config
from gateway.connection import describe_connection
from planner.geometry import Placement


def check(path: Path) -> None:
    file = load_config(path)
    config = file.config
    for warning in file.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(f"{path} is valid.")
    print(f"PLC: {describe_connection(config.plc)}")
    print(f"Vision: {config.vision.source}")
    on = sum(gripper.enabled for gripper in config.machine.grippers.values())
    print(
        f"Planner: {config.planner.algorithm} for least {config.planner.objective}, grippers: {on}"
    )
    for number, setup in setups.setups(config).items():
        print(f"Recipe {number}: {config.recipes[number].name}".rstrip(": "))
        print(f"  supply: {_describe(setup.supply)}")
        print(f"  target: {_describe(setup.target)}")


def _describe(tray: Placement) -> str:
    """With the corner that was not taught, which the engineer can jog to as a test."""
    pitch = f"{math.hypot(*tray.row_step):.1f} x {math.hypot(*tray.col_step):.1f} mm"
    return f"{tray.shape}, pitch {pitch}, fourth corner at {tray.position(tray.corner_cells[2])}"
