"""The simulated machine, and the counters that judge the gateway."""

import re
from random import Random

import pytest

from plc.layout import CLAIM, Claim, Progress
from plc.schema import Block
from plc.sim.feeds import random_trays
from plc.sim.wiring import Release, Station
from tests.plc.conftest import HandDriven
from tests.plc.tables import table


def test_a_cpu_in_stop_leaves_its_status_as_it_is(plc):
    plc.machine.cpu_running = False
    before = bytes(plc.machine.memory[Block.STATUS])
    plc.run(1)
    assert plc.machine.memory[Block.STATUS] == before


@pytest.mark.parametrize(
    ("steps", "violation"),
    [
        ("pick@30", "empty_picks"),
        ("pick@10 place@110 pick@10", "empty_picks"),
        ("pick@10 place@120", "double_plants"),
        ("pick@10 place@130", "double_plants"),
        ("pick@15", "wrong_moves"),
        ("pick@10 pick@20", "wrong_moves"),
        ("cull@130 place@110", "wrong_moves"),
        ("cull@120", "wrong_moves"),
        ("cull@130 discard@60", "wrong_moves"),
        ("home@5", "wrong_moves"),
    ],
)
def test_each_wrong_action_is_counted(plc, steps, violation):
    plc.offer(table(steps))
    plc.finish_job()
    assert plc.report.violations == {violation: 1}


def test_a_place_with_an_empty_gripper_is_counted_where_the_plc_allows_it(plc):
    plc.offer(table("place@110"))
    plc.finish_job()
    if plc.layout.version == 1:
        assert plc.report.violations == {"wrong_moves": 1}
    else:
        assert (plc.status.progress, plc.report.violations) == (Progress.DROPPED, {})


def test_gaps_in_a_released_tray_are_counted(plc):
    plc.signal(target_complete=1)
    plc.run(0.1)
    assert plc.report.violations == {"gaps_left": 2}


@pytest.mark.parametrize("offer", [{"epoch": 76}, {"target": 2}, {"number": 1}, {"recipe": 2}])
def test_a_bad_table_is_counted_if_the_plc_fails_to_check_it(program_text, offer):
    unchecked = re.sub(
        r"IF NOT PlugpathIsAfter.*?THEN|"
        r"(?<=ELS)IF (DWORD_TO_UDINT.crc|\W*(open|offer)_target|offer_recipe).*?THEN",
        "IF FALSE THEN",
        program_text,
        flags=re.DOTALL,
    )
    plc = HandDriven(unchecked)
    for changes in ({}, {}, offer):
        plc.offer(table("home@0"), **changes)
        plc.finish_job()
    assert plc.report.violations == {"bad_tables_run": 1}


def test_random_trays_cover_the_range_of_gaps_and_stay_within_it():
    trays = random_trays(10, 5, (0.05, 0.2), 0.5, Random(0))
    grids = ["".join(next(trays)) for _ in range(200)]
    assert {50 - grid.count("1") for grid in grids} == set(range(3, 11))
    assert set("".join(grids)) == set("012")


def work(plc, steps):
    plc.offer(table(steps))
    plc.finish_job()
    return plc.status.progress


@pytest.mark.parametrize(
    ("of_supply", "mixes_lots", "is_wrong"),
    [({"recipe": 2}, True, True), ({"lot": "B"}, False, True), ({"lot": "B"}, True, False)],
)
def test_a_plant_of_another_crop_or_forbidden_lot_is_wrong(plc, of_supply, mixes_lots, is_wrong):
    vars(plc.machine.trays.at[Station.SUPPLY]).update(of_supply)
    plc.machine.trays.at[Station.WORK].mixes_lots = mixes_lots
    work(plc, "pick@10 place@110")
    assert plc.report.violations == ({"wrong_plants": 1} if is_wrong else {})
    assert plc.report.trays_spoiled == is_wrong


@pytest.mark.parametrize(
    ("steps", "violations", "excused"),
    [
        ("pick@30", {}, 1),
        ("pick@10 place@120", {}, 1),
        ("cull@120", {}, 1),
        ("pick@10 place@110 pick@20 place@110", {"double_plants": 1}, 0),
        ("pick@10 place@110 pick@10", {"empty_picks": 1}, 0),
    ],
)
def test_noise_excuses_only_what_the_machine_has_not_done_itself(plc, steps, violations, excused):
    for station in (Station.SUPPLY, Station.WORK):
        plc.machine.trays.at[station].misjudged = {(i, seen) for i in range(3) for seen in "01"}
    work(plc, steps)
    assert (plc.report.violations, plc.report.misjudged_cells_acted_on) == (violations, excused)


def test_noise_excuses_the_gap_that_it_hid_and_no_other(plc):
    plc.machine.trays.at[Station.WORK].misjudged = {(0, "1")}
    plc.signal(target_complete=1)
    plc.run(0.1)
    (tray,) = plc.machine.trays.released
    assert (plc.report.violations, plc.report.trays_spoiled) == ({"gaps_left": 1}, 1)
    assert (tray.left_as, tray.wrong_cells > 0) == (Release.COMPLETE, True)


@pytest.mark.parametrize(("recipe", "violations"), [(1, {"gaps_left": 1}), (2, {})])
def test_an_unsure_tray_may_keep_gaps_if_it_is_of_another_crop(plc, recipe, violations):
    work(plc, "pick@10 place@110")
    plc.machine.trays.at[Station.WORK].recipe = recipe
    plc.signal(target_unsure=1)
    plc.run(0.1)
    assert plc.report.violations == violations


def test_dry_plugs_and_open_holes_miss_without_a_violation(plc):
    plc.machine.trays.at[Station.SUPPLY].dry.add(0)
    plc.machine.trays.at[Station.WORK].open_holes.add(0)
    assert {work(plc, steps) for steps in ("pick@10", "pick@10", "cull@110")} == {Progress.MISSED}
    assert (plc.report.most_picks_of_a_dry_plug, plc.report.violations) == (2, {})


def test_a_topped_up_cell_may_be_picked_again(plc):
    work(plc, "pick@10 discard@70")
    plc.machine.trays.at[Station.SUPPLY].top_up()
    assert (work(plc, "pick@10"), plc.report.violations) == (Progress.DONE, {})


def test_a_stuck_load_sensor_hides_that_nothing_is_planted(plc):
    plc.machine.trays.stuck_sensors.add(1)
    assert work(plc, "place@110") is Progress.DONE
    assert (plc.machine.trays.at[Station.WORK].gaps, plc.report.violations) == (2, {})


def test_a_dark_load_sensor_makes_a_good_pick_a_miss(plc):
    plc.machine.darken_load_sensor(1)
    assert work(plc, "pick@10") is Progress.MISSED
    plc.run(0.3)
    assert plc.status.holding_seedling == 1


@pytest.mark.parametrize(("knob", "held"), [("plugs_to_stick", {1: "1"}), ("plugs_to_lose", {})])
def test_a_seedling_that_rises_with_the_gripper_leaves_a_gap(plc, knob, held):
    trays = plc.machine.trays
    setattr(trays, knob, 1)
    assert work(plc, "pick@10 place@110") is Progress.DONE
    assert (trays.at[Station.WORK].gaps, trays.held, plc.report.violations) == (2, held, {})


@pytest.mark.parametrize("is_turned", [True, False])
def test_a_turned_or_wrongly_taught_target_is_planted_in_another_cell(plc, is_turned):
    trays = plc.machine.trays
    trays.at[Station.WORK].turn() if is_turned else trays.mirrored.add(Station.WORK)
    work(plc, "pick@10 place@110")
    assert plc.report.violations == {"double_plants": 1}


def test_a_restart_drops_ready_until_after_the_next_claim(plc):
    plc.machine.restart_cpu(keep_memory=True)
    plc.run(3)
    plc.write(CLAIM, Claim(epoch=78))
    plc.run(1.5)
    assert (plc.status.epoch, plc.status.ready) == (78, False)
    plc.run(1)
    assert plc.status.ready
