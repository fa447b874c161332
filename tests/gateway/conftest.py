from contextlib import ExitStack

import pytest

from tests.gateway.rig import Rig, open_journal

FAST_SMALL_LINE = {
    "machine": {
        "speed_mm_per_second": 2000,
        "action_seconds": dict.fromkeys(("pick", "place", "cull", "discard"), 0.2),
    },
    "recipes": {1: {"supply": {"tray_type": "50"}, "target": {"tray_type": "50"}}},
}
SHORT_WAITS = {"conveyor_seconds": 0.5, "supply_change_seconds": 1, "weak_percent_of_gaps": 25}


@pytest.fixture
def make_rig(make_config, tmp_path):
    with ExitStack() as stack:

        def make(*, seed=0, replay=None, day=None, simulator=None, **sections):
            simulator = SHORT_WAITS | (simulator or {})
            file = make_config(**(FAST_SMALL_LINE | sections), simulator=simulator)
            journal = stack.enter_context(open_journal(tmp_path / f"{seed}.sqlite3"))
            return Rig(file, journal, seed=seed, replay=replay, day=day)

        yield make


@pytest.fixture
def rig(make_rig):
    return make_rig()
