"""Real machines through config, commands and the line."""

import json

import pytest

from gateway.config.faults import ConfigError
from gateway.line.records import Outcome
from gateway.service.planner_thread import make_plan
from planner.options import Options
from plc.layout import Move
from plugpath import Planner
from tests.faults.conftest import AXIS, FOUR_GRIPPERS, TWO_GRIPPERS, in_a_row
from tests.gateway.conftest import FAST_SMALL_LINE
from tests.gateway.line.test_handshake import replay_folder
from tools.configs import merged
from vision.occupancy import TrayKind

TWO, FOUR = TWO_GRIPPERS["machine"], FOUR_GRIPPERS["machine"]
PLAN = "plan --supply examples/supply.txt --target examples/target-1.txt --json"


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"machine": TWO, "planner": {"algorithm": "exact"}}, "exact plans for one gripper only"),
        ({"machine": {"grippers": in_a_row(2)}}, "the head would be at x 300, y -30 mm, outside"),
        (
            {"machine": merged(FOUR, {"axis_limits_mm": {"y": {"max": 380}}})},
            "no gripper reach",
        ),
        ({"machine": {"grippers": {2: in_a_row(1)[1]}}}, "do not count up from 1"),
        ({"machine": {"grippers": {1: in_a_row(1)[1] | {"enabled": False}}}}, "no gripper is"),
        ({"machine": FOUR | {"grippers": in_a_row(9)}}, "there are 9 grippers"),
        ({"machine": {"axes": {"x": AXIS, "y": AXIS}}}, "Remove one of the two"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_check_refuses_a_head_that_cannot_work(make_config, sections, message):
    with pytest.raises(ConfigError, match=message):
        make_config(**sections)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"planner": {"objective": "time"}}, "Describe the drives under machine.axes"),
        ({"machine": merged(FOUR, {"axes": {"y": {"speed_mm_per_second": 1.2}}})}, "very slow"),
        ({"machine": merged(TWO, {"grippers": {2: {"offset_mm": {"y": -29.94}}}})}, "0.06 mm"),
    ],
)
def test_check_warns_of_what_is_probably_a_mistake(make_config, sections, message):
    assert [message in warning for warning in make_config(**sections).warnings] == [True]


def test_check_says_what_each_gripper_reaches(make_config, plugpath):
    printed = plugpath(f"check --config {make_config(machine=FOUR).path}").out
    assert "Gripper 4: offset x 0, y 90 mm" in printed
    assert "gripper 4 does not reach 24 of the supply's cells" in printed


def test_plan_puts_the_head_where_each_bench_gripper_is_over_its_cell(plugpath):
    (plan,) = json.loads(plugpath(f"{PLAN} --grippers 4 --objective time").out)["plans"]
    picks = [step for step in plan["steps"] if step["action"] == "pick"]
    assert {step["gripper"] for step in picks} == {1, 2, 3, 4}
    for step in picks:
        row_y_mm = 500 - (step["row"] - 0.5) * 500 / 12
        assert step["y_mm"] + (step["gripper"] - 2.5) * 60 == pytest.approx(row_y_mm)


def test_without_going_home_each_plan_starts_where_the_last_ended(make_config):
    planner = Planner(make_config(machine={"return_home": False}).path)
    supply, target = ["1" * 8] * 16, ["1" * 7 + "0"] + ["1" * 8] * 15
    first = planner.plan(supply, target)
    assert [step.action for step in first.steps] == ["pick", "place"]
    end = first.steps[-1].x_mm, first.steps[-1].y_mm
    assert planner.plan(supply, target, head_mm=end).length_mm != first.length_mm


def test_compare_says_what_a_gripper_or_an_axis_is_worth(make_config, plugpath, monkeypatch):
    monkeypatch.setattr("planner.effort._MOST_WORK", 600_000)
    axes = {
        "speed_mm_per_second": None,
        "axes": {"x": AXIS | {"speed_mm_per_second": 400}, "y": AXIS},
    }
    command = f"compare --config {make_config(machine=axes).path} --campaigns 1 --what-if"
    printed = plugpath(f"{command} grippers=2 --what-if x_speed=800 --what-if y_speed=2600 --json")
    present, gripper, x, y = json.loads(printed.out)["results"]
    assert present["plants_per_hour"] == pytest.approx(
        3600 * present["seedlings"] / present["cycle_seconds"]
    )
    assert min(gripper["gain_percent"], x["gain_percent"]) > 15 > 1 > abs(y["gain_percent"])
    assert "Give KEY=VALUE with: grippers" in plugpath(f"{command} wings=2", 2).err
    assert "decimals with a point" in plugpath(f"{command} pick=0,5", 2).err
    assert "stands twice" in plugpath(f"{command} grippers=2,grippers=3", 2).err
    straight = json.loads(plugpath(f"{command} interpolated=true --json").out)["results"][1]
    assert straight["gain_percent"] < 0


@pytest.fixture
def make_line(make_rig, monkeypatch):
    monkeypatch.setattr("planner.effort._MOST_WORK", 200_000)

    def make(machine, **more):
        rig = make_rig(machine=merged(FAST_SMALL_LINE["machine"], machine), **more)
        rig.plan = lambda request: make_plan(request, Options(), lambda: 0.0)
        return rig

    return make


def used(jobs):
    return {step.gripper for job in jobs for step in job.done} - {None}


def test_work_goes_on_without_a_gripper_that_the_plc_switches_off(make_line):
    rig = make_line(TWO)
    rig.run_until(lambda: list(rig.machine.trays.held.values()) == ["1", "1"])
    rig.machine.grippers_off = 0b10
    rig.fill(2)
    assert (used(rig.ended_jobs[1:]), rig.machine.trays.held) == ({1}, {2: "1"})
    rig.machine.grippers_off = 0b11
    rig.run_for(10)
    assert "No gripper that is on can fill" in rig.conditions[-1]
    rig.machine.grippers_off = 0
    rig.fill(2)
    assert (rig.report.violations, rig.report.seedlings_discarded) == ({}, 0)
    assert used(rig.ended_jobs[-1:]) == {1, 2}


def test_a_supply_whose_seedlings_no_fit_gripper_reaches_is_changed(make_line, tmp_path):
    two = {"grippers": in_a_row(2), "waste_bin_mm": {"y": 250}}
    full, none = ["11111"] * 9, ["00000"] * 9
    supplies = [[*none, "11111"], ["11111", *none]]
    replay = replay_folder(tmp_path, supplies, [["01111", *full]])
    rig = make_line(two, replay=replay, guards={"empty_supplies": False})
    rig.fill(1)
    assert (rig.report.supply_changes, rig.report.violations) == (1, {})
    assert rig.closed_trays(TrayKind.SUPPLY)[0].outcome is Outcome.OUT_OF_REACH


def test_a_long_route_is_split_where_all_grippers_are_empty(make_line, tmp_path):
    large = {"tray_type": "512"}
    replay = replay_folder(tmp_path, [["1" * 16] * 32], [["0" * 16] * 10 + ["1" * 16] * 22])
    three = TWO | {"grippers": in_a_row(3), "axis_limits_mm": {"y": {"min": -60, "max": 560}}}
    recipe = {"supply": large, "target": large, "expected_gap_percent": {"min": 0, "max": 40}}
    rig = make_line(three, recipes={1: recipe}, replay=replay)
    rig.fill(1)
    first, _ = rig.ended_jobs
    moves = [waypoint.move for waypoint in first.waypoints]
    assert moves.count(Move.PICK) == moves.count(Move.PLACE) > 120
    assert rig.report.violations == {}
