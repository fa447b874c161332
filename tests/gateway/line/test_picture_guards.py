"""Cameras that are blind, stale or wrong."""

import pytest

from gateway.line.messages import Doubted
from gateway.line.records import JobState, Outcome, StopCode
from plc.layout import Move
from plc.sim.view import all_of
from plc.sim.wiring import Motion, Station
from tests.gateway.conftest import FAST_SMALL_LINE
from tests.gateway.line.test_gripper_guards import stop_of
from tests.gateway.line.test_handshake import FULL, replay_folder
from tests.gateway.line.test_recovery import run_to, stop_for_a_moment
from tools.configs import merged
from vision.occupancy import OccupancyVerdict, TrayKind

EMPTY = ["00000"] * 10


def misread(rig, station, picture, trays=None):
    """The camera at that station shows `picture(tray)` for the next so many trays."""
    chosen = []

    def misreading(tray, at):
        if at is station and tray not in chosen and len(chosen) != trays:
            chosen.append(tray)
        return picture(tray) if tray in chosen else tray.grid

    rig.machine.view.misreading = misreading


def empty(tray):
    return all_of("0", tray)


def half_empty(tray):
    return (*empty(tray)[:6], *tray.grid[6:])


def outcomes(rig):
    return [tray.outcome for tray in rig.closed_trays(TrayKind.TARGET)]


def test_supplies_that_are_seen_as_empty_stop_the_line_after_one_has_left(rig):
    misread(rig, Station.SUPPLY, empty)
    rig.run_for(60)
    assert (stop_of(rig).code, rig.report.supply_changes) == (StopCode.EMPTY_SUPPLIES, 1)
    rig.machine.view.misreading = None
    stop_for_a_moment(rig)
    rig.fill(2)
    assert (rig.report.supply_changes, rig.report.violations) == (1, {})


def test_a_blind_picture_is_not_taken_for_the_nearly_empty_supply_before_it(rig):
    rig.run_until(lambda: rig.machine.trays.at[Station.SUPPLY].cells.count("1") < 8)
    misread(rig, Station.SUPPLY, empty)
    rig.machine.swap_supply_by_hand()
    rig.run_until(lambda: stop_of(rig))
    assert rig.report.supply_changes == 2


@pytest.mark.parametrize("picture", [empty, half_empty, lambda tray: all_of("2", tray)])
def test_an_unlikely_target_is_looked_at_again_and_passes_untouched(rig, picture):
    rig.fill(3)
    misread(rig, Station.CAMERA, picture, trays=1)
    rig.fill(4)
    assert [a.verdict for a in rig.answers].count(OccupancyVerdict.DOUBTED) == 1
    assert (outcomes(rig).count(Outcome.UNSURE), rig.report.trays_untouched) == (1, 1)
    assert (stop_of(rig), rig.report.violations) == (None, {})


def test_layout_2_tells_the_machine_that_a_tray_is_untouched(rig):
    rig.fill(3)
    misread(rig, Station.CAMERA, empty, trays=1)
    block = rig.machine.program.block
    rig.run_until(lambda: block.release_unsure)
    assert getattr(block, "release_untouched", None) == {1: None, 2: True}[rig.layout.version]


def test_a_doubt_that_the_second_look_clears_costs_no_tray(rig):
    rig.fill(3)
    misread(rig, Station.CAMERA, empty)
    rig.run_until(lambda: rig.answers[-1].verdict is OccupancyVerdict.DOUBTED)
    rig.machine.view.misreading = None
    rig.fill(3)
    assert (set(outcomes(rig)), rig.report.violations) == ({Outcome.COMPLETE}, {})


def test_a_doubt_stands_if_the_station_never_looks_again(rig):
    rig.fill(3)
    misread(rig, Station.CAMERA, empty)
    rig.run_until(lambda: rig.answers[-1].verdict is OccupancyVerdict.DOUBTED)
    rig.machine.view.stations.clear()
    rig.run_until(lambda: any(getattr(record, "doubt", "") for record in rig.saved))
    assert rig.report.violations == {}


def test_a_camera_that_stays_blind_stops_the_line_again_after_a_press(rig):
    rig.fill(3)
    rig.restart_gateway()  # What is usual is kept in the journal.
    misread(rig, Station.CAMERA, empty)
    for stops in (1, 2):
        rig.run_until(lambda: stop_of(rig))
        assert (stop_of(rig).code, stop_of(rig).number) == (StopCode.UNLIKELY_TARGETS, stops)
        assert "recipes.1.expected_gap_percent" in stop_of(rig).detail
        rig.press()
    assert rig.report.violations == {}


def test_empty_trays_are_not_filled_until_the_config_expects_them(make_rig, tmp_path):
    rig = make_rig(replay=replay_folder(tmp_path, [FULL], [EMPTY]))
    rig.run_until(lambda: rig.stop)
    assert "set recipes.1.expected_gap_percent to {min: 90, max: 100}" in rig.stop.detail
    assert rig.report.seedlings_placed == 0


@pytest.mark.parametrize(("stated", "unsure"), [((0, 40), 1), ((0, 100), 0)])
def test_a_stated_share_of_gaps_holds_from_the_first_tray(make_rig, tmp_path, stated, unsure):
    recipe = {1: {"expected_gap_percent": dict(zip(("min", "max"), stated, strict=True))}}
    rig = make_rig(
        recipes=merged(FAST_SMALL_LINE["recipes"], recipe),
        replay=replay_folder(tmp_path, [FULL], [EMPTY, FULL, FULL, FULL, FULL, EMPTY, FULL]),
    )
    rig.fill(6)
    assert rig.report.trays_untouched == 2 * unsure


def test_a_tray_that_can_never_be_judged_passes_as_unsure(rig):
    misread(rig, Station.CAMERA, lambda tray: all_of("?", tray), trays=1)
    rig.fill(3)
    assert [a.verdict for a in rig.answers].count(OccupancyVerdict.INVALID) == 3
    assert outcomes(rig) == [Outcome.UNSURE, Outcome.COMPLETE, Outcome.COMPLETE]


def test_when_no_tray_can_be_judged_the_line_stops(rig):
    misread(rig, Station.CAMERA, lambda tray: tray.grid[:-1])
    rig.run_for(60)
    assert (stop_of(rig).code, rig.report.trays_completed) == (StopCode.UNREADABLE_TRAYS, 1)
    assert "has 9 rows x 5 columns" in stop_of(rig).detail


@pytest.mark.parametrize("station", [Station.CAMERA, Station.SUPPLY])
def test_a_frozen_camera_stops_the_line(make_rig, station):
    rig = make_rig(simulator={"gap_percent": {"min": 16, "max": 24}})
    rig.run_until(lambda: rig.report.supply_changes == 2)
    rig.fill(1)
    frozen = rig.machine.trays.at[station].first_picture
    misread(rig, station, lambda tray: frozen)
    rig.run_until(lambda: stop_of(rig))
    assert (stop_of(rig).code, rig.report.violations) == (StopCode.CAMERA_REPEATS, {})


@pytest.mark.parametrize("is_rig", [False, True])
def test_a_test_rig_that_sends_one_grid_says_so_in_its_config(make_rig, tmp_path, is_rig):
    grid = ["01011", "10111", *FULL[2:]]
    folder = replay_folder(tmp_path, [grid], [grid])
    rig = make_rig(replay=folder, guards={"repeated_pictures": not is_rig})
    rig.run_until(lambda: rig.stop or rig.report.trays_completed == 20)
    assert rig.stop is None if is_rig else "guards.repeated_pictures to false" in rig.stop.detail
    assert (rig.report.trays_unsure, rig.report.violations) == (0, {})


def restart_cold_unseen(rig):
    rig.lose_link()
    rig.run_for(1.5)
    rig.machine.restart_cpu(keep_memory=False)
    rig.connected = True


INTERRUPTIONS = {
    "stop": stop_for_a_moment,
    "warm restart": lambda rig: rig.machine.restart_cpu(keep_memory=True),
    "cold restart": restart_cold_unseen,
    "both restart": lambda rig: (rig.machine.restart_cpu(keep_memory=True), rig.restart_gateway()),
}


@pytest.mark.parametrize("move", [Move.PICK, Move.PLACE])
@pytest.mark.parametrize("interruption", INTERRUPTIONS)
def test_a_picture_from_before_our_work_causes_no_wrong_action(rig, interruption, move):
    rig.machine.view.misreading = lambda tray, at: tray.first_picture
    rig.machine.gantry.acts_when_stopped = True
    rig.fill(2)
    for _ in range(2):
        run_to(rig, move, Motion.ACTING)
        INTERRUPTIONS[interruption](rig)
        rig.fill(1)
    rig.fill(6)
    assert (rig.report.violations, rig.report.missed_picks) == ({}, 0)


def test_a_full_supply_that_follows_a_full_one_is_used_whole(make_rig, tmp_path):
    rig = make_rig(replay=replay_folder(tmp_path, [FULL], [["00000", *FULL[1:]]]))
    rig.fill(2)
    rig.machine.swap_supply_by_hand()
    rig.run_until(lambda: rig.report.supply_changes == 3)
    assert rig.report.good_plants_wasted == 0


def test_if_the_supply_cannot_be_seen_again_the_operator_is_asked_to_change_it(rig):
    rig.fill(1)
    rig.machine.view.stations.remove(Station.SUPPLY)
    rig.machine.restart_cpu(keep_memory=True)
    rig.run_for(rig.settings.vision_timeout_seconds + 3)
    assert "Change the supply tray" in rig.conditions[-1]


def test_without_tray_numbers_the_pace_returns_after_an_outage(make_rig, tmp_path):
    rig = make_rig(
        vision={"echoes_tray_number": False}, replay=replay_folder(tmp_path, [FULL], [FULL])
    )

    def seconds_for(trays):
        began = rig.now
        rig.fill(trays)
        return rig.now - began

    rig.fill(2)
    usual = seconds_for(4)
    rig.machine.view.stations.clear()
    rig.run_for(20)
    rig.machine.view.stations.update(Station)
    rig.fill(3)
    assert seconds_for(4) <= 1.2 * usual


def test_without_tray_numbers_the_picture_of_a_tray_that_has_gone_is_not_used(make_rig):
    rig = make_rig(vision={"echoes_tray_number": False})
    rig.camera_works = False
    rig.run_until(lambda: rig.pictures)
    rig.machine.swap_supply_by_hand()
    rig.run_for(0.5)
    rig.camera_works = True
    rig.fill(2)
    assert (rig.answers[0].verdict, rig.report.violations) == (OccupancyVerdict.UNEXPECTED, {})


def placed_by_journal(rig):
    latest = {(t.epoch, t.number): t for t in rig.closed_trays(TrayKind.TARGET)}
    return sum(tray.seedlings for tray in latest.values())


def test_the_seedlings_of_a_target_that_is_doubted_during_its_job_are_counted(rig):
    run_to(rig, Move.PLACE, Motion.ACTING)
    rig.handle(Doubted(TrayKind.TARGET, 1))
    rig.fill(1)
    assert placed_by_journal(rig) == rig.report.seedlings_placed > 0


@pytest.mark.parametrize("unseen_seconds", [0, 1.5, 30])
def test_the_seedlings_of_a_lost_job_are_counted(rig, unseen_seconds):
    rig.run_until(lambda: rig.report.seedlings_placed == 1)
    rig.tick()
    rig.lose_link()
    rig.run_for(unseen_seconds)
    rig.machine.restart_cpu(keep_memory=False)
    rig.connected = True
    rig.fill(1)
    assert rig.ended_jobs[0].state is JobState.LOST
    assert placed_by_journal(rig) == rig.report.seedlings_placed
    assert (outcomes(rig)[-1], rig.report.violations) == (Outcome.COMPLETE, {})
