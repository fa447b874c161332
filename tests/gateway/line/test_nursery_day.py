"""An ordinary day: no plant is destroyed or misplaced, and nothing stops the line needlessly."""

from itertools import chain, count, islice, repeat
from random import Random

import pytest

from gateway.line.records import JobState, Outcome, Reason, StopCode
from gateway.monitoring.notices import for_reason
from gateway.simulator.machine import later_batches
from plc.layout import Move
from plc.sim.feeds import PhysicalTray
from plc.sim.settings import Batch
from plc.sim.view import all_of
from plc.sim.wiring import Motion, Release, Station
from tests.faults.conftest import in_a_row
from tests.gateway.conftest import FAST_SMALL_LINE
from tests.gateway.line.test_recovery import run_to
from tests.gateway.rig import Rig, UnflushedJournal, open_journal
from tools.configs import merged
from vision.occupancy import TrayKind

SUPPLY, WORK, CAMERA = Station.SUPPLY, Station.WORK, Station.CAMERA
QUICK = {
    "speed_mm_per_second": 20_000,
    "action_seconds": dict.fromkeys(FAST_SMALL_LINE["machine"]["action_seconds"], 0.05),
}
SLOW = FAST_SMALL_LINE["machine"] | {"speed_mm_per_second": 500}
FOUR = {"grippers": in_a_row(4), "axis_limits_mm": {"y": {"min": -100, "max": 600}}}
ONE_LOT = {"mix_lots": False}
FULL = ("1" * 8,) * 16
COLUMN = ("11011111",) * 16


@pytest.fixture
def line_config(make_config):
    """Two recipes with the same 128-cell trays."""
    first = make_config().config.recipes[1].model_dump(mode="json", exclude_defaults=True)

    def write(recipe=None, machine=None, **sections):
        waits = {"conveyor_seconds": 0.3, "supply_change_seconds": 2.5, "inspection_seconds": 0.05}
        return make_config(
            recipes=dict.fromkeys((1, 2), merged(first, recipe or {})),
            machine=QUICK | (machine or {}),
            simulator=waits | {"scan_ms": 50, "weak_percent_of_gaps": 0},
            **sections,
        )

    return write


@pytest.fixture
def make_line(line_config, tmp_path):
    with open_journal(tmp_path / "journal.sqlite3") as journal:

        def make(targets=None, supplies=None, noise_percent=0, lot=None, **config):
            rig = Rig(line_config(**config), UnflushedJournal(journal))
            rig.machine.view.misjudged_share = noise_percent / 100
            trays = rig.machine.trays
            trays.chosen_lot = lot
            trays.change_over(Batch(rig.machine.settings, supplies or sown(1), targets or sown(2)))
            trays.load_supply()
            trays.advance()
            return rig

        yield make


def sown(seed, *percents):
    """Trays with these shares of gaps, and then with the last one for ever."""
    random, percents = Random(seed), percents or (8,)
    for percent in chain(percents, repeat(percents[-1])):
        gaps = random.sample(range(128), round(1.28 * percent))
        yield tuple("".join("01"[8 * r + c not in gaps] for c in range(8)) for r in range(16))


def half_used(seed, *rows):
    return [(*("0" * 8,) * n, *grid[n:]) for n, grid in zip(rows, sown(seed), strict=False)]


def fill_with_presses(rig, trays):
    """The operator confirms each stop. Returns their codes."""
    goal, before = rig.report.trays_completed + trays, len(rig.stops)
    while rig.report.trays_completed < goal:
        rig.run_until(lambda: rig.stop or rig.report.trays_completed >= goal)
        if rig.stop:
            assert len(rig.stops) - before < 5, rig.stop
            rig.press()
    return [stop.code for stop in rig.stops[before:]]


def change_recipe(rig, **what_stays):
    rig.machine.change_recipe(later_batches(rig.file, rig.machine, 0, None)[1], **what_stays)


def last_target(rig):
    return rig.closed_trays(TrayKind.TARGET)[-1]


def go_blind(rig, rows=16):
    def misreading(tray, at):
        return (*all_of("0", tray)[:rows], *tray.grid[rows:]) if at is CAMERA else tray.grid

    rig.machine.view.misreading = misreading


def lag(rig, by=1):
    """Every look at a target gives the picture of an earlier one."""
    pictures = {tray: tray.first_picture for tray in rig.machine.trays.released}
    pictures |= {tray: tray.first_picture for tray in rig.machine.trays.open_targets}
    first = len(pictures)

    def misreading(tray, at):
        pictures.setdefault(tray, tray.first_picture)
        index = list(pictures).index(tray) if at is CAMERA else -1
        return list(pictures.values())[index - by] if index >= first else tray.grid

    rig.machine.view.misreading = lambda t, at: t.grid if at is SUPPLY else misreading(t, at)


class TestCameras:
    @pytest.mark.parametrize("rows", [16, 8, 3], ids=["all", "half", "three rows"])
    @pytest.mark.parametrize("before", [(), (6, 58, 30, 12, 50)], ids=["at once", "later"])
    def test_a_lamp_that_fails_costs_no_plant(self, make_line, before, rows):
        rig = make_line(sown(2, *before, 10), noise_percent=2)
        rig.fill(len(before))
        go_blind(rig, rows)
        rig.run_until(lambda: rig.stop)
        assert (rig.stop.code, rig.report.violations) == (StopCode.UNLIKELY_TARGETS, {})

    def test_no_press_confirms_a_picture_without_plants(self, make_line):
        rig = make_line(noise_percent=2)
        go_blind(rig)
        assert len(fill_with_presses(rig, 3)) == 2
        assert (rig.report.seedlings_placed, rig.report.trays_untouched) == (0, 3)

    def test_no_press_sends_a_supply_away_that_shows_no_plants(self, make_line):
        rig = make_line(noise_percent=2)
        rig.machine.view.misreading = lambda t, at: all_of("0", t) if at is SUPPLY else t.grid
        rig.run_until(lambda: rig.stop)
        for act in (rig.press, rig.open_door, rig.press):
            act()
            rig.run_for(8)
        assert (rig.stop.code, rig.report.supply_changes) == (StopCode.EMPTY_SUPPLIES, 1)

    def test_gaps_that_creep_up_are_not_believed_for_ever(self, make_line):
        rig = make_line(sown(2, *range(10, 101, 6)))
        rig.run_until(lambda: rig.stop)
        filled = [tray for tray in rig.closed_trays(TrayKind.TARGET) if tray.seedlings]
        assert 50 < max(100 * len(tray.came_in.gaps) / 128 for tray in filled) <= 60

    @pytest.mark.parametrize("noise_percent", [0, 2])
    @pytest.mark.parametrize("is_frame", [True, False], ids=["one frame", "judged anew"])
    @pytest.mark.parametrize("from_target", [2, 3])
    def test_a_camera_that_freezes_early_stops_the_line(
        self, make_line, from_target, is_frame, noise_percent
    ):
        rig = make_line(noise_percent=noise_percent)
        rig.run_until(lambda: rig.controller.ledger.tray(TrayKind.TARGET, from_target - 1))
        frame = rig.machine.view.last_target
        frame = frame if is_frame else frame.without_noise
        rig.machine.view.misreading = lambda tray, at: frame if at is CAMERA else tray.grid
        rig.run_until(lambda: rig.stop)
        for act in (rig.press, rig.open_door, rig.restart_gateway, rig.press):
            act()
            rig.run_for(10)
        assert [stop.code for stop in rig.stops] == [StopCode.CAMERA_REPEATS]
        assert rig.stop
        rig.machine.view.misreading = None
        rig.fill(3)
        assert (rig.report.trays_untouched, rig.report.violations) == (0, {})

    @pytest.mark.parametrize("noise_percent", [0, 2])
    @pytest.mark.parametrize("from_target", [1, 2, 5])
    def test_a_camera_that_is_one_frame_late_is_recovered_from(
        self, make_line, from_target, noise_percent
    ):
        rig = make_line(noise_percent=noise_percent)
        ledger, view = rig.controller.ledger, rig.machine.view
        rig.run_until(lambda: ledger.tray(TrayKind.SUPPLY, 1) and view.exposure)
        rig.run_until(lambda: from_target == 1 or ledger.tray(TrayKind.TARGET, from_target - 1))
        frames = [view.exposure]
        view.misreading = lambda tray, at: (frames.append(view.exposure), frames[-2])[1]
        rig.fill(14)
        assert (rig.stops, rig.report.trays_untouched, rig.report.violations) == ([], 0, {})

    def test_the_first_late_frame_is_remembered_through_a_restart(self, make_line):
        rig = make_line(noise_percent=2, guards={"verify_every": 1})
        view = rig.machine.view
        rig.fill(3)
        rig.run_until(lambda: rig.controller.ledger.job)
        frames = [view.exposure]
        view.misreading = lambda tray, at: (frames.append(view.exposure), frames[-2])[1]
        rig.run_until(lambda: len(frames) > 1)
        rig.run_for(0.5)
        rig.restart_gateway()
        rig.fill(8)
        assert (rig.stops, rig.report.violations) == ([], {})

    @pytest.mark.parametrize("by", [1, 2, 3])
    def test_a_station_that_lags_through_a_second_look_stops_the_line(self, make_line, by):
        rig = make_line(noise_percent=2)
        rig.run_until(lambda: rig.controller.ledger.tray(TrayKind.TARGET, 5))
        lag(rig, by)
        rig.run_until(lambda: rig.stop)
        rig.press()
        rig.run_for(20)
        assert (rig.stop.code, rig.report.trays_untouched) == (StopCode.CAMERA_REPEATS, 0)
        assert rig.report.violations == {}

    def test_one_tray_on_two_days_is_no_repeat(self, make_line):
        first = next(sown(5, 12))
        grown = (first[0].replace("1", "0", 1), *first[1:])
        rig = make_line(chain([first, grown], sown(2)))
        rig.fill(3)
        assert (rig.stops, rig.report.trays_unsure) == ([], 0)

    @pytest.mark.parametrize("move", [Move.PICK, Move.PLACE])
    def test_emergency_stops_with_noise_cause_no_second_plant(self, make_line, move):
        rig = make_line(noise_percent=2, machine=FAST_SMALL_LINE["machine"])
        for stop in range(25):
            run_to(rig, Move.PICK, Motion.TRAVELLING)
            run_to(rig, move, Motion.ACTING)
            rig.machine.gantry.acts_when_stopped = stop % 2
            rig.open_door()
        rig.fill(1)
        assert (rig.stops, rig.report.violations) == ([], {})

    def test_a_filled_cell_that_shows_as_a_gap_becomes_unknown(self, make_line):
        rig = make_line(machine=SLOW)
        rig.run_until(lambda: rig.report.seedlings_placed == 4)
        run_to(rig, Move.PICK, Motion.ACTING)
        run_to(rig, Move.PLACE, Motion.ACTING)
        tray = rig.machine.trays.at[WORK]
        rig.machine.view.misjudged_share, rig.machine.view.lasting_share = 1e-9, 1
        tray.lasting_errors[WORK] = {min(tray.handled)}
        rig.open_door()
        rig.fill(1)
        assert (last_target(rig).cells.count("?"), tray.left_as) == (1, Release.UNSURE)
        assert (tray.gaps, rig.report.violations) == (0, {})


class TestLoadSensors:
    @pytest.mark.parametrize("machine", [{}, FOUR], ids=["one gripper", "four"])
    def test_a_sensor_that_stays_on_is_named_and_its_gripper_left_out(self, make_line, machine):
        rig = make_line(machine=machine)
        rig.fill(1)
        rig.run_for(0.5)
        rig.machine.trays.stuck_sensors.add(1)
        rig.run_until(lambda: rig.stop or rig.report.trays_completed == 6)
        (out,) = rig.controller.ledger.evidence.grippers_out
        assert (out.gripper, out.code, bool(rig.stop)) == (1, "gripper_blocked", not machine)
        rig.press()
        rig.open_door()
        rig.run_for(5)
        rig.machine.trays.clean_grippers()
        rig.fill(2)
        assert not rig.controller.ledger.evidence.grippers_out
        assert (rig.report.empty_places, rig.report.violations) == (0, {})

    @pytest.mark.parametrize("plc_layout", [1])
    def test_a_door_does_not_make_a_missing_sensor_count(self, make_line):
        rig = make_line(machine=SLOW)
        inputs = rig.machine._inputs
        rig.machine._inputs = lambda: inputs()._replace(grippers_loaded=0)
        run_to(rig, Move.PLACE, Motion.TRAVELLING)
        rig.machine.trays.held.clear()
        rig.open_door()
        rig.fill(2)
        assert (rig.stops, rig.report.trays_unsure) == ([], 0)

    def test_a_seedling_that_stays_in_the_gripper_leaves_its_tray_unsure(self, make_line):
        rig = make_line(chain([("01111111", *FULL[1:])], sown(2)))
        rig.machine.trays.plugs_to_stick = 1
        rig.run_until(lambda: rig.stop)
        assert rig.conditions[-1].startswith("Stop 110 (gripper_blocked): Gripper 1 still shows")
        rig.machine.trays.clean_grippers()
        rig.fill(1)
        assert (last_target(rig).outcome, rig.report.violations) == (Outcome.UNSURE, {})

    @pytest.mark.parametrize("dark_seconds", [0.25, 0.8])
    @pytest.mark.parametrize("machine", [SLOW, SLOW | FOUR], ids=["one gripper", "four"])
    def test_a_sensor_that_is_dark_for_a_moment_loses_nothing(
        self, make_line, machine, dark_seconds
    ):
        rig = make_line(sown(2, 3), machine=machine | {"speed_mm_per_second": 200})
        run_to(rig, Move.PLACE, Motion.TRAVELLING)
        rig.machine.darken_load_sensor(rig.machine.gantry.stop[0].gripper, dark_seconds)
        rig.fill(1)
        assert [job.failures for job in rig.ended_jobs if job.failures] == []
        assert (rig.report.good_plants_wasted, rig.report.violations) == (0, {})
        assert last_target(rig).outcome is Outcome.COMPLETE


SLIPS = {
    "door": lambda rig: rig.open_door(),
    "three doors": lambda rig: [(rig.open_door(), rig.run_for(1)) for _ in range(3)],
    "warm restart": lambda rig: rig.machine.restart_cpu(keep_memory=True),
    "cold restart": lambda rig: rig.machine.restart_cpu(keep_memory=False),
    "gateway restart": lambda rig: rig.restart_gateway(),
    "blink": lambda rig: rig.machine.blink_supply_sensor(),
    "lifted and put back": lambda rig: rig.machine.blink_supply_sensor(5),
}


class TestCropsAndLots:
    @pytest.mark.parametrize("slip", SLIPS)
    def test_only_a_press_confirms_the_old_supply(self, make_line, slip):
        rig = make_line(noise_percent=2)
        rig.fill(1)
        change_recipe(rig, forgets_supply=True)
        rig.run_until(lambda: rig.stop)
        SLIPS[slip](rig)
        rig.run_for(20)
        assert (rig.stop.code, rig.report.violations) == (StopCode.SUPPLY_NOT_CHANGED, {})
        rig.machine.trays.at[SUPPLY].recipe = 2
        rig.press()
        rig.fill(2)
        assert (rig.report.supply_changes, rig.report.violations) == (0, {})

    @pytest.mark.parametrize("slip", ["door", "warm restart", "blink"])
    def test_a_nearly_full_supply_that_stays_in_is_noticed_despite_noise(self, make_line, slip):
        rig = make_line(sown(2, 1), sown(1, 1), noise_percent=2)
        rig.run_until(lambda: rig.report.seedlings_placed)
        change_recipe(rig, forgets_supply=True)
        SLIPS[slip](rig)
        rig.run_for(20)
        assert (rig.stop.code, rig.report.violations) == (StopCode.SUPPLY_NOT_CHANGED, {})

    def test_a_button_that_bounces_does_not_confirm_the_next_stop(self, make_line, plc_layout):
        rig = make_line()
        rig.machine.trays.miss_share[1] = 1
        rig.run_until(lambda: rig.stop)
        rig.machine.trays.miss_share.clear()
        change_recipe(rig, forgets_supply=True)
        rig.run_for(10)
        for _ in range(1 if plc_layout == 1 else 3):
            rig.press()
        rig.run_for(10)
        assert (rig.stop.code, rig.report.violations) == (StopCode.SUPPLY_NOT_CHANGED, {})

    def test_a_press_for_a_swapped_supply_does_not_cover_the_old_target(self, make_line):
        rig = make_line(machine=SLOW)
        rig.run_until(lambda: rig.report.seedlings_placed == 5)
        change_recipe(rig, forgets_supply=True, keeps_target=True)
        rig.run_for(10)
        rig.machine.swap_supply()
        rig.press()
        rig.fill(2)
        assert (len(rig.stops), rig.report.violations) == (1, {})

    def test_a_begun_tray_of_transplants_is_known_when_it_is_put_back(self, make_line):
        recipe = {"expected_gap_percent": {"min": 90, "max": 100}}
        rig = make_line(sown(2, 100), recipe=recipe, machine=SLOW)
        rig.run_until(lambda: rig.report.seedlings_placed == 6)
        begun, rig.machine.ready = rig.machine.trays.at[WORK], False
        change_recipe(rig)
        rig.run_for(5)
        rig.machine.trays.at[WORK], rig.machine.ready = begun, True
        rig.fill(1)
        assert (last_target(rig).reason, rig.report.violations) == (Reason.OTHER_CROP, {})

    def test_another_supply_of_the_old_lot_is_the_old_crop(self, make_line):
        rig = make_line(lot="A")
        rig.fill(1)
        change_recipe(rig)
        rig.run_until(lambda: rig.stop, 20)
        assert rig.stop.code is StopCode.SUPPLY_NOT_CHANGED

    def test_a_supply_of_the_last_filled_targets_lot_is_the_old_crop(self, make_line):
        rig = make_line(lot="A")
        rig.fill(1)
        rig.machine.trays.chosen_lot = "B"
        rig.fill(3)
        change_recipe(rig)
        rig.run_until(lambda: rig.stop, 20)
        assert rig.stop.code is StopCode.SUPPLY_NOT_CHANGED

    @pytest.mark.parametrize("slip", ["door", "cold restart", "gateway restart"])
    def test_a_half_filled_target_gets_no_plant_of_the_next_crop(self, make_line, slip):
        rig = make_line(noise_percent=2, machine=SLOW)
        rig.run_until(lambda: rig.report.seedlings_placed == 5)
        change_recipe(rig, keeps_target=True)
        SLIPS[slip](rig)
        rig.fill(1)
        assert (last_target(rig).outcome, last_target(rig).reason) == ("unsure", Reason.OTHER_CROP)
        rig.fill(1)
        assert (rig.stops, rig.report.violations) == ([], {})

    def test_seedlings_in_the_grippers_do_not_go_into_the_next_lot(self, make_line):
        rig = make_line(recipe=ONE_LOT, lot="A", machine=FOUR | SLOW)
        trays = rig.machine.trays
        trays.chosen_lot = "B"  # The first target and the supply are in the machine already.
        rig.run_until(lambda: len(trays.held) == 3)
        trays.at[WORK] = None
        rig.run_until(lambda: rig.stop)
        rig.machine.swap_supply()
        rig.fill(1)
        assert (rig.report.seedlings_discarded, rig.report.violations) == (3, {})

    def test_one_press_lets_a_lot_without_supply_leave_short(self, make_line):
        rig = make_line(recipe=ONE_LOT, lot="A", supplies=chain(half_used(1, 14), sown(1)))
        trays = rig.machine.trays
        trays.next_supply_lot = "B"
        rig.run_until(lambda: rig.stop)
        trays.at[WORK].is_troubled = True
        rig.open_door()
        rig.run_for(5)
        assert "A press means: this lot has no more supply" in rig.conditions[-1]
        assert fill_with_presses(rig, 3) == []
        short = rig.closed_trays(TrayKind.TARGET)[-3:]
        assert {(tray.outcome, tray.reason) for tray in short} == {("unsure", Reason.SHORT)}
        trays.chosen_lot = "B"
        rig.fill(3)
        assert (last_target(rig).outcome, len(rig.stops)) == (Outcome.COMPLETE, 1)
        trays.chosen_lot = "C"  # The press was for lot A only.
        rig.run_until(lambda: rig.stop)
        assert (rig.stop.subject, rig.report.violations) == ("C", {})

    @pytest.mark.parametrize("station", [CAMERA, SUPPLY])
    def test_a_tray_whose_barcode_is_not_read_passes_untouched(self, make_line, station):
        rig = make_line(recipe=ONE_LOT, lot="A")
        (tray := rig.machine.trays.at[station]).is_unread = True
        rig.fill(4)
        reasons = [t.reason for kind in TrayKind for t in rig.closed_trays(kind) if t.reason]
        assert (rig.stops, reasons, tray.worked_on) == ([], [Reason.NO_LOT], False)

    @pytest.mark.parametrize("station", [CAMERA, SUPPLY])
    def test_that_tray_can_be_put_in_again(self, make_line, station):
        first, second = islice(sown(7), 2)
        feed = chain([first, second, first], sown(8))
        trays = {"targets": feed} if station is CAMERA else {"supplies": feed}
        rig = make_line(recipe=ONE_LOT, lot="A", **trays)
        rig.machine.trays.at[station].is_unread = True
        rig.fill(13)
        assert (rig.stops, rig.report.supply_changes > 0, rig.report.violations) == ([], True, {})

    def test_a_scanner_that_reads_nothing_stops_the_line(self, make_line):
        rig = make_line(recipe=ONE_LOT, lot="A")
        rig.fill(1)
        rig.machine.view.scanner_fails = True
        rig.run_until(lambda: rig.stop)
        assert (rig.stop.code, rig.report.trays_untouched) == (StopCode.LOTS_UNREAD, 1)


class TestSupplies:
    @pytest.mark.parametrize("left", [1, 40])
    @pytest.mark.parametrize("how", ["swapped", "topped up", "refilled"])
    def test_plants_that_appear_while_the_machine_is_off_are_used(self, make_line, how, left):
        supplies = repeat(COLUMN) if how == "swapped" else sown(1)
        rig = make_line(sown(2, 25), supplies)
        trays = rig.machine.trays
        rig.run_until(lambda: trays.at[SUPPLY].cells.count("1") == left)
        rig.machine.cpu_running = False
        rig.run_for(3)
        if how == "topped up":
            trays.at[SUPPLY].top_up()
        else:  # It looks exactly as it did in its first picture.
            old, settings = trays.at[SUPPLY], rig.machine.settings
            trays.at[SUPPLY] = PhysicalTray(old.first_picture, settings.supply, settings, "")
        rig.machine.restart_cpu(keep_memory=True)
        rig.run_until(lambda: rig.report.supply_changes)
        assert (rig.stops, rig.report.violations) == ([], {})
        assert rig.report.good_plants_wasted <= 1  # The cell of a pick that was broken off.

    def test_an_old_picture_of_the_supply_is_found_out_without_a_pick(self, make_line):
        rig = make_line(sown(2, 25))
        rig.run_until(lambda: rig.report.seedlings_placed == 64)
        rig.machine.view.misreading = lambda tray, at: tray.first_picture
        rig.machine.restart_cpu(keep_memory=True)
        rig.run_until(lambda: rig.report.supply_changes)
        assert (rig.report.missed_picks, rig.report.violations) == (0, {})
        assert "cells that were emptied" in rig.closed_trays(TrayKind.SUPPLY)[-1].doubt

    @pytest.mark.parametrize("noise_percent", [0, 2])
    def test_leftover_supplies_cost_one_press(self, make_line, noise_percent):
        fresh = sown(1)
        supplies = chain([next(fresh) for _ in range(3)], half_used(3, 8, 12, 9), fresh)
        rig = make_line(sown(2, 28), supplies, noise_percent)
        assert fill_with_presses(rig, 16) == [StopCode.EMPTY_SUPPLIES]
        assert (rig.report.supply_changes >= 6, rig.report.violations) == (True, {})

    @pytest.mark.parametrize("machine", [{}, FOUR], ids=["one gripper", "four"])
    @pytest.mark.parametrize(
        ("rows", "cols"),
        [
            (range(4), range(4)),
            (range(6, 10), range(8)),
            (range(12, 16), range(8)),
            (range(16), (0, 1)),
        ],
        ids=["first corner", "middle", "end", "side"],
    )
    def test_dry_plugs_cost_one_press_and_are_named(self, make_line, rows, cols, machine):
        rig = make_line(sown(2, 20), repeat(FULL), machine=machine)
        rig.machine.trays.at[SUPPLY].dry = {8 * row + col for row in rows for col in cols}
        assert fill_with_presses(rig, 7) in ([], [StopCode.PLUGS_STUCK])
        facts = for_reason(rig.closed_trays(TrayKind.SUPPLY)[0]).facts
        for name, dry in (("rows", rows), ("cols", cols)):
            first, last = map(int, facts[name].split("-"))
            assert (dry[0] <= first <= dry[0] + 1, dry[-1] < last <= dry[-1] + 2) == (True, True)
        assert (rig.report.most_picks_of_a_dry_plug <= 2, rig.report.violations) == (True, {})
        assert (
            rig.report.good_plants_wasted <= 8
        )  # These stand beside the patch, and leave with it.
        assert not rig.controller.ledger.evidence.grippers_out

    @pytest.mark.parametrize("machine", [{}, FOUR], ids=["one gripper", "four"])
    @pytest.mark.parametrize("first", [0, 32, 64])
    def test_half_a_supply_of_dry_plugs_costs_one_press(self, make_line, first, machine):
        rig = make_line(sown(2, 20), repeat(FULL), machine=machine)
        rig.machine.trays.at[SUPPLY].dry = set(range(first, first + 64))
        assert len(fill_with_presses(rig, 5)) <= 1
        assert rig.closed_trays(TrayKind.SUPPLY)[0].reason is Reason.PLUGS_STUCK
        assert (rig.report.most_picks_of_a_dry_plug <= 4, rig.report.violations) == (True, {})

    def test_the_last_plants_of_a_leftover_are_not_taken_for_noise(self, make_line):
        last = (*("0" * 8,) * 15, "00011111")
        rig = make_line(supplies=chain([last] * 3, sown(1)))
        assert fill_with_presses(rig, 3) == [StopCode.EMPTY_SUPPLIES]
        assert rig.report.good_plants_wasted == 0

    def test_a_gripper_that_fails_at_the_end_of_a_supply_is_caught_in_the_next(self, make_line):
        rig = make_line(sown(2, 20))
        rig.run_until(lambda: rig.report.seedlings_placed == 100)
        rig.machine.trays.miss_share[1] = 1
        rig.run_until(lambda: rig.stop)
        assert rig.conditions[-1].startswith("Stop 109 (plugs_stuck): Gripper 1 cannot lift")
        rig.press()
        rig.run_until(lambda: rig.stop)
        assert (rig.stop.code, rig.report.supply_changes) == (StopCode.GRIPPER_MISSES, 1)

    def test_one_miss_in_three_picks_adds_up(self, make_line):
        rig = make_line(sown(2, 20))
        for misses in count():
            goal = rig.report.seedlings_placed + 2
            rig.machine.trays.picks_to_miss = 1
            rig.run_until(lambda goal=goal: rig.stop or rig.report.seedlings_placed == goal)
            if rig.stop or misses == 30:
                break
        assert (rig.report.missed_picks, rig.stop.code) == (9, StopCode.GRIPPER_MISSES)


class TestTargets:
    @pytest.mark.parametrize("lots", [None, "by lot", "by tray"])
    def test_a_poor_lot_costs_one_tray_and_one_press(self, make_line, lots):
        rig = make_line(sown(2, 8, 8, 8, 8, 55, 50, 62, 55, 48), sown(1, 8, 55), noise_percent=2)
        trays, advance, came = rig.machine.trays, rig.machine.trays.advance, count(2)

        def with_lot():
            number = next(came)
            trays.chosen_lot = lots and (f"T{number}" if lots == "by tray" else "AB"[number > 4])
            advance()

        trays.advance = with_lot
        assert fill_with_presses(rig, 10) == [StopCode.UNLIKELY_TARGETS]
        assert rig.report.trays_untouched == 1
        go_blind(rig)
        rig.run_until(lambda: rig.stop)
        assert (rig.stop.code, rig.report.violations) == (StopCode.UNLIKELY_TARGETS, {})

    def test_no_press_confirms_a_camera_that_froze_on_a_poor_tray(self, make_line):
        rig = make_line(sown(2, 8, 8, 8, 55))
        rig.run_until(lambda: rig.controller.ledger.tray(TrayKind.TARGET, 4))
        frame = rig.machine.view.last_target
        rig.machine.view.misreading = lambda tray, at: frame if at is CAMERA else tray.grid
        rig.run_until(lambda: rig.stop)
        rig.press()
        rig.run_for(20)
        assert (rig.stop.code, rig.report.violations) == (StopCode.CAMERA_REPEATS, {})

    def test_the_tray_that_was_set_aside_can_be_put_in_again(self, make_line):
        poor = list(islice(sown(3, 55), 3))
        rig = make_line(chain(islice(sown(2), 3), poor, poor[:1], sown(4, 55)))
        assert fill_with_presses(rig, 8) == [StopCode.UNLIKELY_TARGETS]
        assert (rig.report.trays_untouched, rig.report.violations) == (1, {})

    def test_a_door_confirms_no_poor_lot(self, make_line):
        rig = make_line(sown(2, 8, 8, 8, 55))
        rig.run_until(lambda: rig.stop)
        placed = rig.report.seedlings_placed
        rig.open_door()
        rig.run_for(20)
        assert (len(rig.stops), bool(rig.stop), rig.report.seedlings_placed) == (1, True, placed)

    def test_a_press_after_cleaning_the_camera_confirms_nothing(self, make_line):
        rig = make_line()
        go_blind(rig, rows=9)
        rig.run_until(lambda: rig.stop)
        rig.machine.view.misreading = None
        rig.press()
        rig.fill(2)
        go_blind(rig, rows=9)
        rig.run_until(lambda: rig.stop)
        assert rig.report.violations == {}

    @pytest.mark.parametrize("end", ["lot", "ordinary trays"])
    def test_a_press_holds_for_one_lot_or_run_only(self, make_line, end):
        between = (8,) * 4 if end == "ordinary trays" else ()
        rig = make_line(sown(2, 66, 66, 66, 66, *between, 66), lot="A" if end == "lot" else None)
        assert len(fill_with_presses(rig, 2)) == 1
        rig.machine.trays.chosen_lot = "B" if end == "lot" else None
        assert fill_with_presses(rig, 5 + len(between)) == [StopCode.UNLIKELY_TARGETS]

    @pytest.mark.parametrize("noise_percent", [0, 2])
    @pytest.mark.parametrize(
        "grid",
        [
            COLUMN,
            ("01111101",) * 16,
            (*FULL[:5], "0" * 8, *FULL[6:]),
            (*COLUMN[:5], "0" * 8, *COLUMN[6:]),
            (COLUMN[0], FULL[0]) * 8,
        ],
        ids=["column", "two columns", "row", "row and column", "every other cell"],
    )
    def test_a_blocked_seeder_is_no_frozen_camera(self, make_line, grid, noise_percent):
        rig = make_line(chain([next(sown(2))], repeat(grid)), repeat(grid), noise_percent)
        rig.fill(9)
        assert (rig.stops, rig.report.trays_untouched, rig.report.violations) == ([], 0, {})

    @pytest.mark.parametrize("percent", [4, 12], ids=["only holes", "other gaps too"])
    def test_open_holes_blame_no_gripper(self, make_line, percent):
        rig = make_line(sown(2, percent), recipe={"empty_cells": "cull"})
        for _ in range(3):
            rig.run_until(lambda: (tray := rig.machine.trays.at[CAMERA]) and not tray.open_holes)
            rig.machine.trays.at[CAMERA].lose_substrate(5)
        rig.fill(4)
        assert (rig.stops, rig.report.trays_unsure, rig.report.violations) == ([], 3, {})

    def test_a_gripper_that_culls_nothing_is_found_out_by_a_pick(self, make_line):
        rig = make_line(recipe={"empty_cells": "cull"})
        rig.machine.trays.miss_share[1] = 1
        rig.run_until(lambda: rig.stop)
        rig.machine.trays.miss_share.clear()
        rig.press()
        rig.fill(1)
        assert (rig.stops[0].code, last_target(rig).outcome) == ("gripper_misses", "complete")


class TestChangedConfig:
    @pytest.mark.parametrize("how", ["reload", "restart"])
    @pytest.mark.parametrize(("old", "new"), [("open", "cull"), ("cull", "open")])
    def test_inspected_trays_follow_empty_cells(self, make_line, line_config, old, new, how):
        rig = make_line(recipe={"empty_cells": old})
        rig.machine.view.stations.remove(WORK)
        rig.run_until(lambda: rig.controller.ledger.tray(TrayKind.TARGET, 2))
        tray, file = rig.machine.trays.at[CAMERA], line_config({"empty_cells": new})
        tray.cells = [{"open": "0", "cull": "s"}[new] if c != "1" else c for c in tray.cells]
        rig.reload(file) if how == "reload" else rig.restart_gateway(file)
        rig.fill(2 - rig.report.trays_completed)
        assert (tray.left_as, tray.gaps, rig.report.violations) == (Release.COMPLETE, 0, {})
        assert not any(job.state is JobState.MISSED for job in rig.ended_jobs)

    @pytest.mark.parametrize("how", ["reload", "restart"])
    def test_trays_are_inspected_again_if_cells_are_numbered_anew(
        self, make_line, line_config, how
    ):
        rig = make_line()
        rig.machine.view.stations.remove(WORK)
        rig.run_until(lambda: rig.report.seedlings_placed == 10)
        if how == "restart":
            rig.machine.view.stations.add(WORK)
            rig.run_until(lambda: rig.controller.ledger.job is None)
        taught = rig.file.config.recipes[1].model_dump(mode="json")
        mirrored = {
            kind: {
                "first_cell_mm": taught[kind]["end_of_first_row_mm"],
                "end_of_first_row_mm": taught[kind]["first_cell_mm"],
                "end_of_first_column_mm": {"x": taught[kind]["end_of_first_row_mm"]["x"]},
            }
            for kind in ("supply", "target")
        }
        file = line_config(mirrored)
        rig.reload(file) if how == "reload" else rig.restart_gateway(file)
        rig.machine.view.misreading = lambda tray, at: tuple(row[::-1] for row in tray.grid)
        rig.fill(4)
        assert (rig.report.trays_unsure, rig.report.violations) == (0, {})


class TestVerifying:
    @pytest.fixture
    def rig(self, make_line):
        return make_line(guards={"verify_every": 1})

    def test_every_nth_tray_and_each_first_one_is_verified_and_counted_once(self, make_line):
        rig = make_line(guards={"verify_every": 3})
        for event in (
            rig.restart_gateway,
            lambda: rig.reload(rig.file),
            lambda: change_recipe(rig),
        ):
            rig.fill(5)
            event()
        rig.fill(2)
        trays = [t for t in rig.closed_trays(TrayKind.TARGET) if t.outcome is Outcome.COMPLETE]
        assert "".join("v" if t.fill_percent == 100 else "-" for t in trays) == "v--v-" * 3 + "v-"
        assert sum(tray.seedlings for tray in trays) == rig.report.seedlings_placed

    @pytest.mark.parametrize("step", range(0, 24, 2))
    def test_a_crash_while_a_tray_is_verified_counts_it_once(self, rig, step):
        rig.run_until(lambda: rig.report.seedlings_placed == 10)
        rig.crash_after = step
        rig.fill(2)
        assert [t.fill_percent for t in rig.closed_trays(TrayKind.TARGET)] == [100, 100]

    @pytest.mark.parametrize("slip", SLIPS)
    def test_a_slip_while_a_tray_is_verified_counts_it_once(self, rig, slip):
        rig.run_until(lambda: rig.controller.ledger.evidence.verifying)
        SLIPS[slip](rig)
        rig.fill(1)
        outcomes = [tray.outcome for tray in rig.closed_trays(TrayKind.TARGET)]
        assert outcomes.count(Outcome.COMPLETE) == rig.report.trays_completed
        assert rig.report.trays_unsure == 0

    def test_a_lost_seedling_leaves_its_tray_unsure_without_a_stop(self, rig):
        rig.machine.trays.plugs_to_lose = 1
        rig.fill(3)
        first, *rest = rig.closed_trays(TrayKind.TARGET)
        assert (first.outcome, first.reason, first.fill_percent) == ("unsure", "not_filled", 99.22)
        assert (rig.stops, {tray.outcome for tray in rest}) == ([], {Outcome.COMPLETE})

    @pytest.mark.parametrize("fault", ["turned", "taught wrongly", "all healthy", "lagging"])
    def test_what_no_other_guard_sees_leaves_no_tray_as_complete(self, make_line, fault):
        rig = make_line(guards={"verify_every": 1, "repeated_pictures": False}, noise_percent=1)
        rig.fill(4)
        trays = rig.machine.trays
        rig.run_until(lambda: rig.machine.conveyor_moves)
        if fault == "turned":
            trays.at[CAMERA].turn()
        elif fault == "taught wrongly":
            trays.mirrored.add(WORK)
        elif fault == "all healthy":
            rig.machine.view.misreading = lambda t, at: all_of("1", t) if at is CAMERA else t.grid
        else:
            lag(rig)
        rig.run_until(lambda: rig.stop, 100)
        assert (rig.stop.code, rig.report.trays_spoiled <= 2) == (StopCode.TRAYS_NOT_FILLED, True)
        rig.open_door()
        rig.run_for(5)
        assert rig.stop
        spoiled, rig.machine.view.misreading = trays.at[WORK], None
        trays.mirrored.clear()
        fill_with_presses(rig, 3)
        assert (spoiled.left_as, rig.report.gaps_left) == (Release.UNSURE, 0)

    @pytest.mark.parametrize("lasting_share", [0, 1])
    def test_noise_causes_no_stop_and_no_work(self, make_line, lasting_share):
        rig = make_line(guards={"verify_every": 1}, noise_percent=2)
        rig.machine.view.lasting_share = lasting_share
        rig.fill(25)
        assert (rig.stops, rig.report.violations) == ([], {})
        assert rig.report.trays_unsure < 15
        pictured = sum(len(tray.came_in.gaps) for tray in rig.closed_trays(TrayKind.TARGET))
        assert sum(tray.seedlings for tray in rig.closed_trays(TrayKind.TARGET)) == pictured

    def test_without_a_camera_there_the_message_names_the_key(self, rig):
        rig.machine.view.stations.remove(WORK)
        rig.run_for(20)
        assert "set guards.verify_every to 0" in rig.conditions[-1]

    def test_a_finished_tray_that_cannot_be_judged_is_unsure(self, rig):
        rig.machine.view.misreading = lambda t, at: all_of("?", t) if at is WORK else t.grid
        rig.fill(1)
        assert (last_target(rig).outcome, last_target(rig).fill_percent) == ("unsure", None)
