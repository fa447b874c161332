"""A full disk and a damaged journal, under the real service."""

import resource
import time

import pytest

from tests.system.line import S7_ONLY
from tools.line import wait_for

pytestmark = S7_ONLY


def jobs_started(line):
    return line.log().count(" started: ")


def test_a_full_disk_stops_new_jobs_until_there_is_room(line):
    gateway = line.run()
    simulator = line.simulate(6, speed=200)
    wait_for(lambda: jobs_started(line) >= 2)
    # No file of the gateway can be written past this size. The log stays under it.
    _, hard = resource.prlimit(gateway.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(gateway.pid, resource.RLIMIT_FSIZE, (40_000, hard))
    wait_for(lambda: line.metrics()["journal_up"] == 0)
    jobs = line.journal("SELECT count(*) FROM jobs")
    time.sleep(2.5)  # Several retries, and the time of many jobs.
    status, text = line.request("/readyz")
    assert (status, line.metrics()["plc_up"]) == (503, 1)
    assert "The disk is full or failing: free some space" in text
    assert line.journal("SELECT count(*) FROM jobs") == jobs
    assert line.log().count("The disk is full") == 1

    resource.prlimit(gateway.pid, resource.RLIMIT_FSIZE, (hard, hard))
    line.assert_metrics_agree(line.report(simulator))
    assert line.metrics()["journal_up"] == 1
    assert line.log().count("The journal works again") == 1


@pytest.mark.parametrize("when", ["stopped", "running"])
def test_a_damaged_journal_is_left_alone_and_work_resumes_once_it_is_moved(line, when):
    gateway = line.run()
    simulator = line.simulate(8, speed=200)
    wait_for(lambda: jobs_started(line) >= 1)
    path, aside = line.folder / "plugpath.sqlite3", line.folder / "aside"
    if when == "stopped":
        gateway.terminate()
        gateway.wait()
    for part in line.folder.glob("plugpath.sqlite3*"):
        if not part.name.endswith("-shm"):
            with part.open("r+b") as file:
                file.seek(4096)
                file.write(b"\xff" * (part.stat().st_size - 4096))
    damaged = path.read_bytes()
    if when == "stopped":
        line.run()
    wait_for(lambda: line.metrics()["journal_up"] == 0 and line.metrics()["plc_up"] == 1)
    assert "is damaged" in line.request("/readyz")[1]
    assert "Move plugpath.sqlite3* to another folder" in line.log()

    aside.mkdir()
    for part in sorted(line.folder.glob("plugpath.sqlite3*")):
        part.rename(aside / part.name)
    line.report(simulator)
    assert (aside / path.name).read_bytes() == damaged
    assert line.log().count("is damaged") == 1
