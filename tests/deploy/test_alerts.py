"""Each alert fires for its fault and for nothing like it, as promtool evaluates the rules."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

from gateway.monitoring.metrics import Metrics

FOLDER = Path(__file__).parents[2] / "deploy" / "prometheus"
(GROUP,) = yaml.safe_load((FOLDER / "alerts.yml").read_text())["groups"]
RULES = {rule["alert"]: rule for rule in GROUP["rules"]}
ON, OFF, DIP = "1x120", "0x120", "1x118 0 1"


def state(name):
    return f'state{{state="{name}",'


def cells(kind):
    return f'target_cells_total{{recipe="1",cell="{kind}",'


def failures(gripper):
    return f'gripper_failures_total{{gripper="{gripper}",failure="missed",'


def growing(per_minute):
    return f"0+{per_minute}x120"


# By series: its values over two hours, when the alert must fire and when it must not.
CASES = {
    "PlugpathDown": {"up{": (OFF, "1x119 0")},
    "PlugpathPlcDown": {"plc_up{": (OFF, "1x118 0 0")},
    "PlugpathJournalDown": {"journal_up{": (OFF, DIP)},
    "PlugpathBlocked": {state("waiting_for_gateway"): (ON, ON), "journal_up{": (ON, OFF)},
    "PlugpathVisionDown": {state("waiting_for_vision"): (ON, "0x118 1 1"), "vision_up{": (ON, ON)},
    "PlugpathWaitingForSupply": {state("waiting_for_supply"): (ON, "0x116 1x3")},
    "PlugpathStopped": {'stop{code="gripper_misses",': (ON, "1x119 0")},
    "PlugpathGripperLeftOut": {"grippers_left_out{": (ON, OFF)},
    "PlugpathGripperOff": {"grippers_off{": (ON, "0x116 1x3")},
    "PlugpathMissedPicks": {
        "missed_picks_total{": (growing(2), growing(0.5)),
        "seedlings_total{": (growing(20), growing(20)),
    },
    "PlugpathGripperFailing": {
        failures(1): (growing(0.1), growing(0.8)),
        failures(2): (growing(1), growing(1)),
        "seedlings_total{": (growing(20), growing(20)),
    },
    "PlugpathRepeatedStops": {
        'stops_total{code="gripper_misses",': ("0x70 1x15 2x15 3x17", "0x70 1x15 2x33"),
        'stops_total{code="supply_not_changed",': (OFF, growing(1)),
        'stops_total{code="plugs_stuck",': (OFF, growing(1)),
    },
    # In the quiet case the line plants as little, but because it has few trays to work on.
    "PlugpathFewPlants": {
        "seedlings_total{": ("0+60x40 2410+10x79", "0+60x40 2420+20x79"),
        'state_seconds_total{state="working",': (growing(60), "0+60x40 2420+20x79"),
    },
    "PlugpathManyGaps": {
        cells("empty"): (growing(30), growing(20)),
        cells("weak"): (growing(15), growing(5)),
        cells("healthy"): (growing(83), growing(103)),
    },
    # The fill rate falls from 99% to 92%, against 98% with a noisy camera.
    "PlugpathLowFillRate": {
        "verified_plants_total{": ("0+99x50 5042+92x69", growing(98)),
        "verified_cells_total{": (growing(100), growing(100)),
    },
    # A stop that drifts, against trays that scatter and then one bad tray on a line that stands.
    "PlugpathTrayOffset": {
        'tray_offset_cells{kind="target",axis="x",': ("0-0.003x120", "0.3 -0.3 " * 60 + "0.3"),
        'tray_offset_cells{kind="supply",axis="y",': (OFF, "0x20 0.9x99"),
    },
    "PlugpathSlowCycles": {
        "cycle_duration_seconds_sum{": (growing(55), growing(45)),
        "predicted_cycle_duration_seconds_sum{": (growing(40), growing(40)),
    },
    "PlugpathLinkUnstable": {"plc_reconnects_total{": (growing(1), "0x110 3x9")},
    "PlugpathConfigRefused": {"config_last_reload_successful{": (OFF, "1x117 0x2")},
}


@pytest.fixture
def promtool(need):
    need(shutil.which("promtool"), "promtool is not installed")

    def run(*arguments):
        done = subprocess.run(["promtool", *arguments], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    return run


def test_the_scrape_config_and_its_rules_are_valid(promtool):
    promtool("check", "config", FOLDER / "prometheus.yml")


@pytest.mark.parametrize("fires", [True, False], ids=["firing", "quiet"])
@pytest.mark.parametrize("alert", RULES)
def test_an_alert_fires_for_its_fault_alone(promtool, tmp_path, alert, fires):
    series = [
        {
            "series": f'{"" if name == "up{" else "plugpath_"}{name}job="plugpath",machine="a"}}',
            "values": values[not fires],
        }
        for name, values in CASES[alert].items()
    ]
    firing = {
        "expr": f'count by (machine) (ALERTS{{alertname="{alert}",alertstate="firing"}})',
        "eval_time": "120m",
        "exp_samples": [{"labels": '{machine="a"}', "value": 1}] * fires,
    }
    case = {"interval": "1m", "input_series": series, "promql_expr_test": [firing]}
    (tmp_path / "case.yml").write_text(
        yaml.safe_dump({"rule_files": [str(FOLDER / "alerts.yml")], "tests": [case]})
    )
    promtool("test", "rules", tmp_path / "case.yml")


def test_the_rules_name_only_metrics_that_exist():
    (metrics := Metrics()).add_recipes([1])
    known = {s.name for family in metrics.registry.collect() for s in family.samples}
    used = {word for rule in RULES.values() for word in re.findall(r"plugpath_\w+", rule["expr"])}
    assert used - known == set()
