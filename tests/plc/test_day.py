"""The simulated day, its file, and the camera's noise."""

from collections import Counter
from dataclasses import replace
from itertools import repeat
from pathlib import Path
from random import Random

import pytest

from gateway.errors import BadInput
from gateway.simulator.day_file import read_day
from gateway.simulator.machine import build_machine, drawn_day
from plc.sim.day import Day, DayPlan, Lot, draw_day
from plc.sim.feeds import PhysicalTray
from plc.sim.settings import Batch, TrayPlace
from plc.sim.view import View, all_of
from plc.sim.wiring import Station
from tests.plc.conftest import SETTINGS

EXAMPLE = Path(__file__).parents[2] / "examples" / "day.yaml"
PLACE = TrayPlace(16, 8, (0, 0), (70, 0), (0, 150))
LARGE = replace(SETTINGS, supply=PLACE, target=PLACE)
BATCH = Batch(LARGE, repeat(()), repeat(()))


def day_of(*lots):
    return Day(DayPlan(lots), seed=0)


def test_a_seed_gives_the_same_day_and_trays_whenever_supplies_are_asked_for():
    def targets(seed, supplies_between):
        day = Day(draw_day(seed, [1], 30), seed)
        for now in range(10_000):
            for _ in range(supplies_between * (now < 20)):
                day.next_supply(LARGE, None)
            if tray := day.next_target(BATCH, now):
                yield tray.lot, tray.came_in

    assert list(targets(1, 0)) == list(targets(1, 2)) != list(targets(2, 0))


def test_drawn_days_are_long_and_have_every_kind_of_lot():
    plans = [draw_day(seed, [1, 2]) for seed in range(30)]
    lots = [lot for plan in plans for lot in plan.lots]
    assert all(sum(lot.targets for lot in plan.lots) >= 200 for plan in plans)
    assert all(1 <= plan.misjudged_percent <= 2 for plan in plans)
    assert 0.05 < sum(lot.gap_percent > 25 for lot in lots) / len(lots) < 0.25
    assert all(2 <= lot.gap_percent <= 60 or lot.blocked_row or lot.blocked_column for lot in lots)
    assert all(any(getattr(lot, name) for lot in lots) for name in vars(lots[0]))


def test_a_lots_troubles_are_in_its_trays_and_are_counted():
    troubled = Lot("A", 1, 0, blocked_column=3, supplies=2, leftovers=1, dry_plugs=99)
    day = day_of(troubled, Lot("B", 1, 55))
    assert day.next_target(BATCH, 0).grid == ("11011111",) * 16
    leftover, dry, other = (day.next_supply(LARGE, "A") for _ in range(3))
    assert 44 <= leftover.cells.count("1") <= 68
    assert (len(dry.dry), dry.lot, other.lot) == (32, "A", "B")
    assert list(day.counts.values()) == [1] * 5


def test_no_target_comes_in_a_break_or_before_a_changeover():
    day = day_of(Lot("A", 1, break_seconds=5), Lot("B", 1, recipe=2))
    assert [bool(day.next_target(BATCH, now)) for now in (0, 4, 5, 6)] == [0, 0, 1, 0]
    assert day.next_target(replace(BATCH, settings=replace(LARGE, recipe=2)), 7).recipe == 2
    assert day.is_over


def noisy_view(lasting_share=0.5):
    view = View(Random(0))
    view.misjudged_share, view.lasting_share = 0.02, lasting_share
    return view


def full_tray(code="1"):
    return PhysicalTray((code * 8,) * 16, PLACE, LARGE, "")


def errors(grid):
    return {index for index, cell in enumerate("".join(grid)) if cell == "0"}


@pytest.mark.parametrize("lasting_share", [0, 0.5, 1])
def test_noise_has_its_rate_and_its_lasting_share_for_each_camera(lasting_share):
    view, counts = noisy_view(lasting_share), Counter()
    for tray in (full_tray() for _ in range(400)):
        stations = Station.CAMERA, Station.CAMERA, Station.WORK
        first, again, other = (errors(view.picture(tray, station)) for station in stations)
        counts.update(first=len(first), again=len(first & again), other=len(first & other))
    assert counts["first"] / (400 * 128) == pytest.approx(0.02, rel=0.1)
    assert counts["again"] / counts["first"] == pytest.approx(lasting_share, abs=0.06)
    assert counts["other"] / counts["first"] < 0.05


def test_noise_spares_weak_cells_and_frozen_frames_but_not_a_blind_camera():
    view = noisy_view()
    view.misjudged_share = 0.2
    assert view.picture(full_tray("2"), Station.CAMERA) == ("2" * 8,) * 16
    frame, later = view.picture(full_tray(), Station.CAMERA), full_tray()
    view.misreading = lambda tray, at: view.last_target
    assert view.picture(later, Station.CAMERA) == frame
    view.misreading = lambda tray, at: all_of("0", tray)
    assert "1" in "".join(view.picture(later, Station.CAMERA))
    assert later.misjudged == set()


def test_the_days_noise_replaces_the_configs(make_config):
    file = make_config(simulator={"misjudged_percent": 7})
    days = None, read_day(EXAMPLE, file), DayPlan((Lot("A", 1),))
    machines = (build_machine(file, seed=0, speed=1, trays=None, day=day) for day in days)
    assert [machine.view.misjudged_share for machine in machines] == [0.07, 0.015, 0.07]
    assert {lot.recipe for lot in drawn_day(file, 0, 2000).lots} == {None, 1, 2}


def test_a_lot_code_is_read_as_it_is_written(make_config, tmp_path):
    (path := tmp_path / "day.yaml").write_text("lots: [{code: 000417, targets: 2}]")
    assert read_day(path, make_config()).lots == (Lot("000417", 2),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: the file holds no day"),
        ("lots: [", "not valid YAML"),
        ("lots: []", "lots: the section or list is empty"),
        ("lots: {A: 1}", "Expected: a list of lots"),
        ("lots: [A]", "lots.1: found 'A' where keys belong"),
        (
            "lots:\n- {code: A, targets: 1}\n- code: B",
            "line 3: lots.2.targets: this key is missing",
        ),
        ("lots:\n- {code: A, targts: 1}", "Did you mean targets?"),
        ("lots:\n- {code: A, targets: 1}\ntargets: 2", "targets belongs under lots.*"),
        ("lots:\n- {code: A, targets: 1, gap_percent: 99}", "above the maximum of 90"),
        ("lots:\n- {code: A, targets: 1, gap_percent: 1,5}", "Write decimals with a point"),
        ("lots:\n- {code: A, targets: 1, recipe: 7}", "Give one of its recipes: 1, 2."),
        ("lots:\n- {code: A, targets: 1, blocked_column: 9}", "Give a number from 1 to 8."),
        ("lots:\n- {code: A, targets: 1, targets: 2}", "this key already stands on line 2"),
        ("lots:\n" + "- {code: A, targets: 1}\n" * 2, "line 3: lots.2.code: an earlier lot"),
        ("lots:\n- {targets: 1, code: " + "番" * 11 + "}", "in up to 32 bytes"),
    ],
)
def test_a_bad_day_file_is_refused_with_key_and_remedy(make_config, tmp_path, text, message):
    (path := tmp_path / "day.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(BadInput, match="1 fault in the day file") as refusal:
        read_day(path, make_config())
    assert message in str(refusal.value)
    assert str(path) in str(refusal.value)
