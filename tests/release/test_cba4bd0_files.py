"""The journal and the calibration that release cba4bd0 wrote open whole.

The expected counts of seedlings and cells are the simulator's own, from the run that wrote it.
"""

import csv
import sqlite3
from contextlib import closing
from pathlib import Path

import cv2
import pytest

from gateway.config.calibrations import read_calibration
from gateway.journal.history import open_history
from gateway.line.records import JobState, Outcome
from planner.tray import Shape
from tests.drawn_trays import draw_tray, encoded
from tests.gateway.config.test_calibrating import OTHER
from tests.gateway.journal.test_journal import execute
from tests.gateway.rig import open_journal
from vision.context import Place
from vision.occupancy import TrayKind
from vision.photo.inspection import inspect_photo

RELEASE = Path(__file__).parent / "cba4bd0"


@pytest.fixture
def path(tmp_path):
    execute(path := tmp_path / "plugpath.sqlite3", (RELEASE / "journal.sql").read_text())
    return path


def load(path):
    with open_journal(path) as journal:
        return journal.load()


@pytest.fixture(params=["as it was left", "after a start"])
def any_path(request, path):
    """Only the service migrates a journal, so its readers meet both forms."""
    if request.param == "after a start":
        load(path)
    return path


def rows(path, table, columns=("*",)):
    with closing(sqlite3.connect(path)) as database:
        found = database.execute(f"SELECT {', '.join(columns)} FROM {table} ORDER BY id")
        return [column[0] for column in found.description], found.fetchall()


@pytest.mark.parametrize(
    ("table", "count"), [("line", 1), ("trays", 12), ("jobs", 12), ("stops", 1), ("alarms", 1)]
)
def test_a_start_keeps_every_row(path, table, count):
    columns, before = rows(path, table)
    load(path)
    assert (rows(path, table, columns)[1], len(before)) == (before, count)


def test_the_ledger_has_the_trays_in_the_machine_and_the_open_stop(path):
    ledger = load(path)
    assert (ledger.line.last_job, ledger.line.highest_tray, ledger.job) == (12, 10, None)
    assert (ledger.stop.number, ledger.stop.code) == (1, "unlikely_targets")
    assert {
        (tray.kind, tray.number): (tray.lot, tray.seedlings, " ".join(tray.cells.rows))
        for tray in ledger.open_trays()
    } == {
        (TrayKind.SUPPLY, 2): ("LOT-2", 7, "0020 0000 00?1 1111 1111 1211"),
        (TrayKind.TARGET, 10): ("LOT-3", 2, "1111 1111 1011 1101 1111 1111"),
    }
    doubted = ledger.tray(TrayKind.TARGET, 9)
    assert (doubted.outcome, doubted.doubt[:18]) == (Outcome.UNSURE, "it shows 100% gaps")


def test_the_guards_keep_what_they_knew(path):
    evidence = load(path).evidence
    assert [(k.place, k.number, k.recipe, k.lot, k.misses) for k in evidence.known] == [
        (Place.SUPPLY, 2, 1, "LOT-2", (((3, 3), 1),)),
        (Place.WORK, 10, 1, "LOT-3", ()),
    ]
    assert (evidence.gap_percents["supply 1"], evidence.stops) == ((8.3, 16.7), 1)
    assert (evidence.suspicion["gripper_misses 1"], evidence.grippers_out[0].gripper) == (1, 2)


def test_the_history_has_the_last_job_the_stop_and_the_alarm(any_path):
    with open_history(any_path) as history:
        job = history.job(None).record
        (stop,), (alarm,) = history.latest_stops(9), history.latest_alarms(9)
    assert (job.state, job.waypoints_done, len(job.steps)) == (JobState.MISSED, 8, 13)
    assert (stop.opened_at, stop.closed_at) == ("2026-01-05T08:02:26.400+00:00", None)
    assert (alarm.code, alarm.facts) == ("left_out_for_misses", {"grippers": "2"})


def test_the_reports_have_every_finished_tray(any_path, make_config, plugpath):
    def report(grouping, *columns):
        printed = plugpath(["report", "--config", make_config().path, "--by", grouping, "--csv"])
        return [[row[name] for name in columns] for row in csv.DictReader(printed.out.splitlines())]

    assert report("tray", "tray", "outcome", "seedlings", "jobs", "supply_lots")[5:] == [
        ["6", "complete", "4", "9 10", "LOT-1 | LOT-2"],
        ["7", "unsure", "0", "", ""],
        ["8", "complete", "2", "11", "LOT-2"],
        ["9", "unsure", "0", "", ""],
    ]
    assert report("shift", "trays", "unsure", "seedlings") == [["9", "2", "27"]]
    lots = report("lot", "lot", "trays", "seedlings", "doubted")
    assert lots == [["LOT-1", "4", "16", "0"], ["LOT-2", "4", "11", "1"], ["LOT-3", "1", "0", "1"]]
    assert report("lot", "healthy_percent")[0] == [f"{100 * 80 / 96:.2f}"]


def test_the_calibration_still_reads_a_monochrome_photo():
    photo = encoded(cv2.cvtColor(draw_tray(OTHER, seed=1), cv2.COLOR_RGB2GRAY))
    calibration = read_calibration(RELEASE / "calibration.yaml")
    assert inspect_photo(photo, Shape(5, 14), None, calibration).cells.rows == OTHER
