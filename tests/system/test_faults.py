"""Real processes under SIGKILL, a bad network and a misbehaving machine. `make soak` sets KILLS."""

import os
import time
from random import Random

import pytest

from tools.line import wait_for

KILLS = int(os.environ.get("KILLS", 3))
SPEED = 60
SMALL = {"tray_type": "50"}


@pytest.mark.timeout(120 + 10 * KILLS)
def test_after_sigkills_each_finished_job_is_in_the_journal_once(line):
    random, trays = Random(0), 2 * KILLS + 3
    simulator = line.simulate(trays, speed=SPEED)
    for _ in range(KILLS):
        earlier = line.log()
        gateway = line.start("run")
        # Now and then during the start, and else in the work, half of the time in a handshake.
        if (chance := random.random()) < 0.1:
            time.sleep(random.uniform(0.3, 2))
        else:
            wait_for(lambda earlier=earlier: "Working with" in line.log().removeprefix(earlier))
            time.sleep(random.uniform(0, 0.1 if chance < 0.55 else 1.2))
        assert (gateway.poll(), simulator.poll()) == (None, None)
        gateway.kill()
        gateway.wait()
    line.run()
    report = line.report(simulator, seconds=None)
    print(f"{KILLS} kills: {report}")
    assert report["jobs_done"] == report["jobs_run"]
    jobs = line.journal("SELECT number FROM jobs WHERE state = 'done'")
    assert len(jobs) == len(set(jobs)) == report["jobs_done"]
    assert line.journal("SELECT count(*) FROM jobs WHERE state NOT IN ('done', 'rejected')") == [
        (0,)
    ]
    assert line.journal(
        "SELECT count(*), sum(seedlings) FROM trays WHERE outcome = 'complete'"
    ) == [(trays, report["seedlings_placed"])]
    assert line.journal("PRAGMA integrity_check") == [("ok",)]
    assert "ERROR" not in line.log().partition(f"Target tray {trays} complete")[0]


@pytest.mark.timeout(120 + 15 * KILLS)
def test_faults_of_machine_network_and_gateway_together_cause_no_violation(line, free_port):
    line.configure(
        recipes={1: {"supply": SMALL, "target": SMALL}},
        simulator={"fault_every_seconds": 1.5 * SPEED},
    )
    proxy, random = line.add_proxy(free_port()), Random(0)
    gateway = line.run()
    simulator = line.simulate(None, "--fault", "all", speed=SPEED)

    def delay():
        proxy.delay_seconds = random.uniform(0.005, 0.3)

    def cut_a_table():
        proxy.edit = lambda chunk, request: chunk[: 100 if request and len(chunk) > 100 else None]

    faults = [proxy.cut, proxy.stall, delay, cut_a_table, proxy.refuse, proxy.unplug]
    passing = proxy.edit
    for turn in range(max(KILLS, len(faults))):
        wait_for(line.is_ready, 60)
        time.sleep(random.uniform(0, 1))
        faults[turn % len(faults)]()
        time.sleep(random.random() ** 2 * 3)
        if turn % 5 == 2:
            gateway.kill()
            gateway.wait()
            gateway = line.start("run")
        proxy.edit = passing
        proxy.mend()
    wait_for(line.is_ready, 60)
    trays = line.metrics()["trays_total"]
    wait_for(lambda: line.metrics()["trays_total"] >= trays + 2, 60)
    simulator.terminate()
    report = line.report(simulator)
    print(f"{turn + 1} network faults: {report}")
    assert report["faults_played"] > 0
    [(done, unknown)] = line.journal(
        "SELECT sum(state = 'done'), sum(state IN ('lost', 'offered', 'running')) FROM jobs"
    )
    assert done <= report["jobs_done"] <= done + unknown
    assert "fault of its own" not in line.log()
