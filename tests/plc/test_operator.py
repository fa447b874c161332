"""The simulated operator and the faults, with the test as the gateway that shows the stops."""

from dataclasses import replace
from itertools import repeat
from random import Random

import pytest

from plc.layout import Activity
from plc.sim.day import Day, DayPlan, Lot
from plc.sim.fault_names import GROUPS, Fault
from plc.sim.faults import Faults
from plc.sim.operator import Act, Operator
from plc.sim.settings import Batch
from plc.sim.view import all_of
from plc.sim.wiring import Station
from tests.plc.conftest import SETTINGS

OTHER_CROP = Batch(replace(SETTINGS, recipe=2), repeat(("111",)), repeat(("011",)))


@pytest.fixture
def faults(plc):
    operator = Operator(plc.machine, [OTHER_CROP], Random(0))
    return Faults(plc.machine, [], [OTHER_CROP], Random(0), 1, operator)


def acts_at(plc, faults, stop, seconds=2):
    plc.signal(activity=stop)
    plc.run(seconds)
    return [entry.act for entry in faults.operator.log]


def blind(machine):
    machine.view.misreading = lambda tray, at: all_of("0", tray)


def supply(machine):
    return machine.trays.at[Station.SUPPLY]


def run_out(machine):
    machine.trays.day = Day(DayPlan((Lot("", 1, supplies=0),)), 0)


@pytest.mark.parametrize(
    ("stop", "prepare", "act"),
    [
        *((stop, None, Act.MEND_AND_TRY_AGAIN) for stop in (101, 102, 109, 112)),
        *((stop, None, Act.CONFIRM) for stop in (103, 104, 107)),
        *((stop, blind, Act.MEND_CAMERA) for stop in (103, 104, 105, 106, 111)),
        (104, lambda machine: setattr(supply(machine), "cells", ["0"] * 3), Act.SWAP_SUPPLY),
        (107, lambda machine: setattr(supply(machine), "recipe", 2), Act.SWAP_SUPPLY),
        (108, None, Act.SWAP_SUPPLY),
        (108, run_out, Act.CONFIRM),
        (109, lambda machine: supply(machine).dry.update({0, 1}), Act.CONFIRM),
        (110, None, Act.CLEAN_GRIPPERS),
    ],
)
def test_the_operator_does_what_the_message_says(plc, faults, stop, prepare, act):
    if prepare:
        prepare(plc.machine)
    assert acts_at(plc, faults, stop, 4) == [act]
    assert plc.report.presses == (act is Act.CONFIRM)
    assert plc.report.retries == (act is Act.MEND_AND_TRY_AGAIN)
    assert (plc.machine.view.misreading, plc.report.stops) == (None, 1)


def test_he_confirms_by_button_or_else_by_recipe(plc, faults):
    acts_at(plc, faults, Activity.UNLIKELY_TARGETS, 1)
    assert (plc.status.recipe, plc.status.acknowledged) == {1: (99, 0), 2: (1, 1)}[
        plc.layout.version
    ]
    plc.run(1)
    assert plc.status.recipe == 1


def test_trying_again_at_stuck_plugs_is_no_press(plc, faults):
    acts_at(plc, faults, Activity.PLUGS_STUCK, 1)
    assert (plc.status.ready, plc.status.acknowledged, plc.status.recipe) == (False, 0, 1)


def test_he_passes_an_unreadable_tray_only_after_mending_has_not_helped(plc, faults):
    assert acts_at(plc, faults, Activity.UNREADABLE_TRAYS, 6) == [Act.MEND_CAMERA, Act.CONFIRM]


def test_a_careless_operator_does_one_wrong_thing_first(plc, faults):
    faults.operator.careless_share, faults.operator._random.choice = 1, lambda acts: acts[0]
    assert acts_at(plc, faults, Activity.SUPPLY_NOT_CHANGED, 7) == [Act.OPEN_DOOR, Act.CONFIRM]


@pytest.mark.parametrize("stop", [103, 104, 107, 108])
def test_a_careless_operator_confirms_nothing_that_cannot_be_checked(faults, stop):
    acts = {faults.operator._wrong_act(Activity(stop)) for _ in range(100)}
    assert (len(acts), Act.PRESS_WITHOUT_MENDING in acts) == (4, False)


def test_an_absent_operator_does_nothing(plc, faults):
    faults.operator.is_present = False
    assert acts_at(plc, faults, Activity.UNLIKELY_TARGETS) == []


@pytest.mark.parametrize("fault", GROUPS[Fault.ALL_GUARDED] + GROUPS[Fault.ALL_VERIFIED])
def test_each_fault_can_start(plc, faults, fault):
    faults.start(fault)
    plc.run(0.1)
    assert plc.report.faults_played == 1


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        (Fault.FROZEN_CAMERA, ["012", "012", "012", "012"]),
        (Fault.LATE_FRAME, ["012", "100", "100", "001"]),
        (Fault.LAGGING_STATION, ["012", "012", "100", "100"]),
    ],
)
def test_old_frames_come_in_the_faults_order(plc, faults, fault, expected):
    faults.start(fault)
    plc.run(0.01)
    trays, shown = plc.machine.trays, []
    for cells in ("100", "001"):
        trays.advance()
        (tray := trays.at[Station.CAMERA]).cells = list(cells)
        shown += [plc.machine.view.picture(tray, Station.CAMERA)[0] for _ in range(2)]
    assert shown == expected
