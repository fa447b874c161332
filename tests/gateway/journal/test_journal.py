import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from gateway.journal.errors import Changed, Damaged, JournalError, NotWritable
from gateway.journal.migrations import MIGRATIONS, migrate
from gateway.line.records import JobState, LineRecord
from plc.layout import Move, Progress
from tests.gateway.rig import open_journal
from tests.release.stored_files import STORED
from vision.occupancy import TrayKind


@pytest.fixture
def path(tmp_path):
    return tmp_path / "journal.sqlite3"


def execute(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


def test_the_journal_gives_back_what_the_controller_knew(rig):
    rig.fill(2)
    rig.run_until(lambda: rig.status.progress is Progress.RUNNING)
    known, loaded = rig.controller.ledger, rig.journal.load()
    assert known.job is not None
    assert (loaded.line, loaded.job) == (known.line, known.job)
    assert loaded.open_trays() == known.open_trays()
    assert loaded.tray(TrayKind.TARGET, 1) == rig.closed_trays(TrayKind.TARGET)[0]


def test_a_save_is_all_or_nothing(rig):
    rig.fill(1)
    before = rig.journal.load().line
    broken = replace(rig.ended_jobs[0], plan_inputs=None)
    with pytest.raises(JournalError):
        rig.journal.save([LineRecord(epoch=5), broken])
    assert rig.journal.load().line == before


@pytest.mark.parametrize("version", range(1, len(MIGRATIONS) + 1))
def test_a_journal_of_each_version_opens_whole(path, version):
    execute(path, (STORED / f"journal-{version}.sql").read_text())
    with open_journal(path) as journal:
        ledger = journal.load()
    assert (ledger.job.state, ledger.job.header.number) == (JobState.RUNNING, 2)
    assert [w.move for w in ledger.job.waypoints] == [Move.PICK, Move.PLACE, Move.HOME]
    assert ledger.tray(TrayKind.TARGET, 1).seedlings == 1
    assert ledger.open_tray(TrayKind.SUPPLY, 1).cells.rows == ("11", "10")


@pytest.mark.parametrize("version", [3, 4])
def test_a_stored_stop_opens_with_what_the_guards_knew(path, version):
    execute(path, (STORED / f"journal-{version}.sql").read_text())
    with open_journal(path) as journal:
        ledger = journal.load()
    evidence = ledger.evidence
    assert (ledger.stop.code, evidence.grippers_out[0].gripper) == ("gripper_drops", 2)
    (supply,) = evidence.known
    assert (supply.cells.rows, supply.misses) == (("11", "10"), (((1, 1), 1),))
    assert (evidence.gap_percents, evidence.operator.acknowledged) == ({"target 1": (25,)}, 3)


def test_an_upgrade_keeps_the_rows_and_a_failed_one_changes_nothing(path):
    execute(path, (STORED / "journal-1.sql").read_text())
    good = [*MIGRATIONS, "ALTER TABLE jobs ADD COLUMN shift TEXT"]
    with closing(sqlite3.connect(path)) as database:
        with pytest.raises(sqlite3.OperationalError):
            migrate(database, [*good, "DELETE FROM jobs; SELECT nonsense"])
        assert database.execute("PRAGMA user_version").fetchone() == (len(good),)
        assert database.execute("SELECT number, shift FROM jobs").fetchall() == [
            (1, None),
            (2, None),
        ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("CREATE TABLE customers (name)", "belongs to another program"),
        (f"{MIGRATIONS[0]}; PRAGMA user_version = 99", "has format version 99"),
        (b"version: 1\n" * 100, "is damaged or is no journal"),
    ],
    ids=["foreign", "newer", "no database"],
)
def test_a_file_that_cannot_be_used_is_left_untouched(path, content, message):
    if isinstance(content, bytes):
        path.write_bytes(content)
    else:
        execute(path, content)
    before = path.read_bytes()
    with pytest.raises(JournalError, match=message), open_journal(path) as journal:
        journal.load()
    assert path.read_bytes() == before


def test_two_gateways_cannot_share_a_journal(path):
    with open_journal(path), pytest.raises(JournalError, match="in use by another plugpath"):
        open_journal(path).__enter__()
    with open_journal(path) as journal:
        assert journal.load().line == LineRecord()


def count(path, table):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(
            f"SELECT count(*), min(number), max(number) FROM {table}"
        ).fetchone()


@pytest.fixture
def records(rig):
    """Makes the records of one finished tray under a given number."""
    rig.fill(1)
    job, tray = rig.ended_jobs[0], rig.closed_trays(TrayKind.TARGET)[0]
    return lambda n: [replace(job, header=replace(job.header, number=n)), replace(tray, number=n)]


def test_the_oldest_rows_go_at_the_size_limit_but_never_an_open_tray(rig, records, path):
    (supply,) = (t for t in rig.controller.ledger.open_trays() if t.kind is TrayKind.SUPPLY)
    with open_journal(path, 400_000) as journal:
        journal.load()
        journal.save([rig.controller.ledger.line, supply])
        for first in range(1, 1500, 5):
            journal.save([record for n in range(first, first + 5) for record in records(n)])
        assert supply in journal.load().open_trays()
    assert 400_000 < path.stat().st_size < 440_000
    jobs, oldest, newest = count(path, "jobs")
    assert (newest, newest - oldest + 1) == (1500, jobs)
    assert abs(count(path, "trays")[0] - jobs) < 60


def test_damage_deep_in_the_file_is_found_and_neither_file_nor_log_is_written(records, path):
    with open_journal(live := path.with_name("live.sqlite3")) as journal:
        journal.load()
        journal.save([record for n in range(1, 200) for record in records(n)])
        journal.close()
        journal.load()
        journal.save(records(200))
        for part in ("", "-wal"):  # As a power cut leaves them.
            shutil.copy(f"{live}{part}", f"{path}{part}")
    with path.open("r+b") as file:
        file.seek(20 * 4096)
        file.write(bytes(4096))
    before = path.read_bytes(), Path(f"{path}-wal").read_bytes()
    with open_journal(path) as journal, pytest.raises(Damaged, match="left as it is"):
        journal.load()
    assert (path.read_bytes(), Path(f"{path}-wal").read_bytes()) == before


def test_a_journal_moved_away_in_use_is_noticed_and_its_newest_rows_are_kept(records, path):
    with open_journal(path) as journal:
        journal.load()
        journal.save(records(1))
        moved = path.rename(path.with_name("moved.sqlite3"))
        with pytest.raises(Changed):
            journal.save(records(2))
        assert journal.load().line == LineRecord()
    Path(f"{path}-wal.kept1").rename(f"{moved}-wal")
    assert count(moved, "jobs") == (1, 1, 1)


def test_a_program_that_locks_the_journal_is_named_and_waited_for(records, path):
    with open_journal(path) as journal, closing(sqlite3.connect(path)) as editor:
        journal.load()
        editor.execute("BEGIN IMMEDIATE")
        with pytest.raises(NotWritable, match="locked by another program"):
            journal.save(records(1))
        editor.rollback()
        journal.save(records(1))
    assert count(path, "jobs") == (1, 1, 1)
