"""This module reads from a status where the head is and what state its grippers are in."""

from dataclasses import replace

from gateway.line.ledger import Ledger
from gateway.line.tables import from_um
from planner.geometry import Point
from planner.problem import Load, Machine, Setup
from plc.layout import Status


def head_position(status: Status) -> Point:
    return from_um(status.head_x_um, status.head_y_um)


def gripper_loads(status: Status, ledger: Ledger, machine: Machine) -> tuple[Load, ...]:
    """A seedling that was picked for another recipe counts as waste."""
    held = ledger.evidence.held or {}

    def load(gripper: int) -> Load:
        bit, origin = 1 << (gripper - 1), held.get(gripper)
        if status.holding_seedling & bit:
            is_other = origin and origin.recipe != status.recipe and not ledger.is_running
            return Load.WASTE if is_other else Load.SEEDLING
        return Load.WASTE if status.holding_waste & bit else Load.NOTHING

    return tuple(load(gripper) for gripper in range(1, len(machine.gripper_offsets) + 1))


def working_setup(setup: Setup, status: Status, ledger: Ledger) -> Setup:
    """Returns the setup with only the grippers, and the ways to use them, that work now."""
    machine = setup.machine
    off = {g for g in machine.grippers if status.grippers_off >> (g - 1) & 1}
    off |= {each.gripper for each in ledger.evidence.grippers_out} & set(machine.grippers)
    if off:
        machine = replace(machine, grippers_off=machine.grippers_off | off)
    if machine.simultaneous_tolerance_mm is not None and not status.simultaneous:
        machine = replace(machine, simultaneous_tolerance_mm=None)
    return setup if machine is setup.machine else replace(setup, machine=machine)
