import json
import signal

from tests.system.line import S7_ONLY
from tools.line import wait_for

pytestmark = S7_ONLY


def state(line):
    return json.loads(line.request("/api/v1/state")[1])


def test_a_bad_file_leaves_the_old_config_and_a_good_one_waits_for_the_trays_end(line):
    line.configure(simulator={"missed_pick_percent": 20})  # So that a tray takes several jobs.
    gateway, simulator = line.run(), line.simulate(4, speed=40)
    line.file.path.write_text(line.file.path.read_text().replace("max: 600", "max: 60"))
    gateway.send_signal(signal.SIGHUP)
    wait_for(lambda: line.metrics()["config_last_reload_successful"] == 0)
    assert "the old one stays in force" in state(line)["notice"]
    assert "outside the axis limits" in line.log()

    wait_for(lambda: "(target tray 2," in line.log())
    line.configure(machine={"speed_mm_per_second": 250}, log={"level": "debug"}, name="New")
    gateway.send_signal(signal.SIGHUP)
    line.report(simulator)
    speeds = line.journal(
        "SELECT group_concat(DISTINCT plan_inputs ->> '$.machine.speed_mm_per_second') "
        "FROM jobs GROUP BY target"
    )
    assert (speeds[:2], speeds[-1]) == ([("500.0",)] * 2, ("250.0",))
    assert line.metrics()["config_last_reload_successful"] == 1
    assert (state(line)["name"], state(line)["notice"]) == (
        "New",
        "Changes to log take effect only at a restart.",
    )


def test_a_recipe_that_the_line_is_waiting_for_is_taken_up_at_once(line):
    third = json.loads(line.file.config.recipes[1].model_dump_json())
    gateway = line.run()
    line.configure(recipes={3: third}, simulator={"recipe": 3})
    simulator = line.simulate(1)
    wait_for(lambda: "has selected recipe 3" in line.log())
    gateway.send_signal(signal.SIGHUP)
    line.report(simulator)
    assert line.metrics()["target_cells_total:healthy:3"] > 100
