"""The handshake when nothing breaks."""

from dataclasses import replace

import pytest

from gateway.line.messages import PlanFailed
from gateway.line.records import JobState, Outcome
from planner.tray import Tray
from plc.layout import TABLE_CAPACITY, Inspecting, Move, Progress
from vision.occupancy import Occupancy, OccupancyVerdict, TrayKind


def replay_folder(tmp_path, supplies, targets):
    for kind, grids in (("supply", supplies), ("target", targets)):
        (tmp_path / "trays" / kind).mkdir(parents=True)
        for number, grid in enumerate(grids, 1):
            (tmp_path / "trays" / kind / f"{number}.txt").write_text("\n".join(grid))
    return tmp_path / "trays"


FULL = ["11111"] * 10


def test_the_journal_agrees_with_the_physical_trays(rig):
    rig.fill(20)
    trays = rig.closed_trays(TrayKind.TARGET)
    assert rig.report.violations == {}
    assert rig.report.supply_changes_mid_tray >= 1
    assert [(tray.number, tray.outcome) for tray in trays] == [
        (number, Outcome.COMPLETE) for number in range(1, 21)
    ]
    assert sum(tray.seedlings for tray in trays) == rig.report.seedlings_placed
    assert sum(tray.culls for tray in trays) == rig.report.plugs_culled > 0
    assert sum(tray.travel_mm for tray in trays) == pytest.approx(rig.report.travel_mm)
    assert sum(t.working_seconds for t in trays) == pytest.approx(rig.report.working_seconds)


def test_fixed_order_saves_nothing_over_itself(rig):
    rig.fill(12)
    for tray in rig.closed_trays(TrayKind.TARGET):
        assert tray.fixed_order_mm == pytest.approx(tray.travel_mm)


def test_the_next_tray_is_planned_while_this_one_is_being_filled(rig):
    rig.fill(3)
    # The first route, then one ahead during each of the three jobs, and none in between.
    assert len(rig.plan_requests) == 4
    assert all(status.progress is Progress.RUNNING for status, _ in rig.plan_requests[1:])


def test_a_plan_made_ahead_is_dropped_when_the_supply_turns_out_different(make_rig):
    rig = make_rig(simulator={"missed_pick_percent": 15})
    rig.fill(15)
    assert rig.report.missed_picks > 5
    assert rig.report.violations == {}
    assert [job.state for job in rig.ended_jobs].count(JobState.MISSED) == rig.report.missed_picks
    assert sum(job.travel_mm for job in rig.ended_jobs) == pytest.approx(rig.report.travel_mm)


def test_a_route_that_fails_the_last_check_is_not_sent(rig):
    plan = rig.plan

    def plan_picking_twice(request):
        planned = plan(request)
        steps = planned.route.steps
        return replace(planned, route=replace(planned.route, steps=steps[-3:-1] + steps))

    rig.plan = plan_picking_twice
    rig.run_for(10)
    assert rig.status.offer == 0
    assert any("No safe route for target tray 1" in text for text in rig.conditions)


def test_a_failing_planner_is_retried_with_growing_pauses(rig):
    plan, rig.plan = rig.plan, lambda request: PlanFailed("out of memory")
    rig.run_for(60)
    assert len(rig.plan_requests) < 12
    rig.plan = plan
    rig.fill(1)
    assert rig.report.violations == {}


def test_weak_cells_cleared_upstream_are_filled_without_a_cull(make_rig):
    small = {"tray_type": "50"}
    recipe = {"weak_cells": "cleared_upstream", "supply": small, "target": small}
    rig = make_rig(recipes={1: recipe}, simulator={"weak_percent_of_gaps": 100})
    rig.fill(3)
    assert (rig.report.plugs_culled, rig.report.violations) == (0, {})
    assert rig.report.seedlings_placed >= 9


def test_a_route_longer_than_the_table_goes_as_several_jobs(make_rig, tmp_path):
    large = {"tray_type": "512"}
    folder = replay_folder(tmp_path, [["1" * 16] * 32], [["2" * 16] * 3 + ["0" * 16] * 29])
    recipe = {"supply": large, "target": large, "expected_gap_percent": {"min": 90, "max": 100}}
    rig = make_rig(recipes={1: recipe}, replay=folder)
    rig.run_until(lambda: rig.report.trays_completed == 1, 2000)
    assert (rig.report.seedlings_placed, rig.report.violations) == (512, {})
    assert [job.header.count for job in rig.ended_jobs] == [TABLE_CAPACITY] * 4 + [97]
    assert {job.waypoints[-1].move for job in rig.ended_jobs} == {Move.PLACE, Move.HOME}


def test_a_full_tray_passes_without_a_job(make_rig, tmp_path):
    rig = make_rig(replay=replay_folder(tmp_path, [FULL], [FULL]))
    rig.machine.gantry.head_mm = (40, 40)
    rig.fill(3)
    # Only the move that parks the head after the PLC's start.
    assert [[w.move for w in job.waypoints] for job in rig.ended_jobs] == [[Move.HOME]]


def test_a_tray_with_an_unknown_cell_is_not_reported_complete(make_rig, tmp_path):
    unsure = ["?0111", *FULL[1:]]
    rig = make_rig(replay=replay_folder(tmp_path, [unsure], [unsure]))
    rig.fill(1)
    assert rig.closed_trays(TrayKind.TARGET)[0].outcome is Outcome.UNSURE
    assert (rig.report.trays_unsure, rig.report.seedlings_placed) == (1, 1)
    assert rig.report.violations == {}


def test_one_target_may_take_several_supply_trays_even_empty_ones(make_rig, tmp_path):
    empty, poor = ["00000"] * 10, ["11000"] + ["00000"] * 9
    folder = replay_folder(tmp_path, [poor, empty], [["00202", *FULL[1:]]])
    rig = make_rig(replay=folder, guards={"empty_supplies": False})
    rig.fill(1)
    assert (rig.report.supply_changes, rig.report.seedlings_placed) == (4, 5)
    assert rig.report.violations == {}


def test_an_unknown_recipe_stops_the_line_and_says_so(rig):
    rig.machine.recipe = 7
    rig.run_for(10)
    assert rig.report.jobs_run == 0
    assert "selected recipe 7, but the config has only 1, 2" in rig.conditions[-1]
    rig.machine.recipe = 1
    rig.fill(1)


class TestBindingOccupancy:
    @pytest.fixture
    def waiting(self, rig):
        """The PLC is asking about supply tray 1."""
        rig.camera_works = False
        rig.run_until(lambda: rig.pictures)
        return rig

    @pytest.mark.parametrize(
        ("occupancy", "verdict", "message"),
        [
            ((FULL, TrayKind.SUPPLY, 2), OccupancyVerdict.UNEXPECTED, "waiting for supply tray 1"),
            (
                (FULL, TrayKind.TARGET, 1),
                OccupancyVerdict.UNEXPECTED,
                "not asked about target tray 1",
            ),
            ((FULL, None, None), OccupancyVerdict.INVALID, "does not name its tray"),
            ((FULL, None, 1), OccupancyVerdict.INVALID, "does not name its tray"),
            (
                (FULL[1:], TrayKind.SUPPLY, 1),
                OccupancyVerdict.INVALID,
                "recipe 1 expects 10 rows x 5",
            ),
            ((["1" * 10] * 5, TrayKind.SUPPLY, 1), OccupancyVerdict.INVALID, "are swapped"),
            ((["?????"] * 10, TrayKind.SUPPLY, 1), OccupancyVerdict.INVALID, "every cell"),
        ],
    )
    def test_a_result_that_does_not_fit_is_refused(self, waiting, occupancy, verdict, message):
        grid, kind, number = occupancy
        answer = waiting.send(Occupancy(Tray(tuple(grid)), kind, number))
        assert answer.verdict is verdict
        assert message in answer.message
        waiting.run_for(3)
        assert (waiting.status.inspect_tray, waiting.status.offer) == (1, 0)

    def test_a_second_result_never_replaces_the_first(self, waiting):
        first = waiting.occupancy(waiting.pictures.pop())
        assert waiting.send(first).verdict is OccupancyVerdict.ACCEPTED
        assert waiting.send(first).verdict is OccupancyVerdict.REPEATED
        assert (
            waiting.send(replace(first, cells=Tray(tuple(FULL)))).verdict
            is OccupancyVerdict.UNEXPECTED
        )
        waiting.camera_works = True
        waiting.fill(10)
        assert waiting.report.violations == {}

    def test_a_silent_camera_is_named(self, waiting):
        waiting.run_for(11)
        assert "No usable occupancy of supply tray 1 for over 10 s" in waiting.conditions[-1]

    def test_a_station_without_tray_numbers_works(self, make_rig):
        rig = make_rig(vision={"echoes_tray_number": False})
        rig.fill(10)
        assert rig.report.violations == {}

    def test_two_unnumbered_results_lead_to_a_new_inspection(self, make_rig):
        rig = make_rig(vision={"echoes_tray_number": False})
        rig.run_until(lambda: rig.status.next_target == rig.status.inspect_tray == 2)
        late_result_of_another_tray = Occupancy(Tray(tuple(FULL)))
        assert rig.send(late_result_of_another_tray).verdict is OccupancyVerdict.ACCEPTED
        rig.fill(3)
        assert rig.closed_trays(TrayKind.TARGET)[0].outcome is Outcome.IN_DOUBT
        assert rig.report.violations == {}

    def test_the_second_answer_of_a_slow_station_is_not_taken_for_the_next_tray(self, make_rig):
        rig = make_rig(vision={"echoes_tray_number": False})
        rig.camera_works = False
        rig.run_until(lambda: len(rig.pictures) == 2)
        first, second = map(rig.occupancy, rig.pictures)
        assert rig.send(first).verdict is OccupancyVerdict.ACCEPTED
        rig.run_for(2)
        assert rig.status.inspecting is Inspecting.TARGET
        assert rig.send(second).verdict is OccupancyVerdict.REPEATED

    def test_equal_trays_in_a_row_pass_without_tray_numbers(self, make_rig, tmp_path):
        replay = replay_folder(tmp_path, [FULL], [FULL])
        rig = make_rig(vision={"echoes_tray_number": False}, replay=replay)
        rig.fill(3)
        assert [t.outcome for t in rig.closed_trays(TrayKind.TARGET)] == [Outcome.COMPLETE] * 3
