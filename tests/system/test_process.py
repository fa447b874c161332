"""The service as a process: signals, the wall clock, and a twin."""

import shutil
import signal
import time
from pathlib import Path

from tests.system.line import S7_ONLY, Line
from tools.line import wait_for

LARGE = {"tray_type": "512"}


def test_sigterm_does_not_wait_for_a_plc_that_hangs(line, free_port):
    line.configure(plc={"timeout_seconds": 60})
    proxy = line.add_proxy(free_port())
    line.simulate(None, speed=10)
    gateway = line.run()
    wait_for(line.is_ready)
    proxy.stall()
    time.sleep(0.5)
    gateway.terminate()
    assert gateway.wait(20) == 0
    assert "Stopped." in line.log()
    assert not (line.folder / "plugpath.sqlite3-wal").exists()


@S7_ONLY
def test_sigterm_does_not_wait_for_the_planner(line):
    line.configure(
        planner={"algorithm": "exact", "time_limit_seconds": 3600},
        recipes={1: {"supply": LARGE, "target": LARGE}},
        simulator={"gap_percent": {"min": 28, "max": 28}, "weak_percent_of_gaps": 0},
    )
    gateway = line.run()
    line.simulate(None)
    wait_for(lambda: "Planning target tray" in line.request("/readyz")[1])
    time.sleep(1)
    assert (line.metrics()["plc_up"], line.metrics()["jobs_total:done"]) == (1, 0)
    gateway.send_signal(signal.SIGTERM)
    assert gateway.wait(20) == 0
    assert "Stopped." in line.log()


def test_jumps_of_the_wall_clock_change_nothing(line, need):
    libraries = sorted(Path("/usr/lib").glob("**/faketime/libfaketimeMT.so.1"))
    need(libraries, "libfaketime is not installed (Debian: faketime)")
    offset = line.folder / "offset"

    def jump(by):
        offset.with_suffix(".new").write_text(by)
        offset.with_suffix(".new").replace(offset)

    jump("+0")
    line.configure(planner={"algorithm": "csm"})  # Reading this clock is slow.
    simulator = line.simulate(4, speed=100)
    line.run(
        {
            "LD_PRELOAD": str(libraries[0]),
            "FAKETIME_TIMESTAMP_FILE": str(offset),
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "NO_FAKE_STAT": "1",
        }
    )
    for tray, by in ((1, "+3650d"), (2, "-10000d"), (3, "+1h")):
        wait_for(lambda tray=tray: f"Target tray {tray} complete" in line.log())
        jump(by)
    line.assert_metrics_agree(line.report(simulator))
    assert len(line.journal("SELECT DISTINCT substr(closed_at, 1, 4) FROM jobs")) == 3
    assert line.metrics()["plc_reconnects_total"] == 0
    assert "WARNING" not in line.log()


def test_a_gateway_on_a_cloned_disk_does_not_drive_the_plc(line, make_config, free_port, tmp_path):
    first = line.run()
    simulator = line.simulate(None, speed=30)
    wait_for(lambda: "Job 1 " in line.log())
    (tmp_path / "twin").mkdir()
    for part in ("", "-wal"):
        shutil.copy(tmp_path / f"plugpath.sqlite3{part}", tmp_path / "twin")
    with Line(lambda **sections: make_config("twin.yaml", **sections), tmp_path / "twin") as twin:
        twin.configure(http={"port": free_port()}, journal={"file": "twin/plugpath.sqlite3"})
        twin.run()
        wait_for(lambda: "Another plugpath gateway is driving" in twin.request("/readyz")[1])
        trays = line.metrics()["trays_total"]
        wait_for(lambda: line.metrics()["trays_total"] > trays)
        assert "Working with" not in twin.log()
    assert (first.poll(), line.log().count("Working with")) == (None, 1)
    simulator.terminate()
    assert line.report(simulator)["trays_completed"] >= 1
