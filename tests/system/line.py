import pytest

from plc.link import Protocol
from tools import line

# For what does not depend on the protocol. An OPC UA server takes seconds to start.
S7_ONLY = pytest.mark.parametrize("protocol", [Protocol.S7])


class Line(line.Line):
    def __exit__(self, *error):
        super().__exit__(*error)
        for log in sorted(self.folder.glob("*.log")):
            print(f"--- {log.name}\n{log.read_text()[-3000:]}")

    def assert_metrics_agree(self, report):
        metrics, trays = self.metrics(), report["trays_completed"]
        expected = {
            "trays_total": trays,
            "seedlings_total": report["seedlings_placed"],
            "culls_total": report["plugs_culled"],
            "jobs_total:done": report["jobs_run"],
            "planning_duration_seconds_count": report["jobs_run"],
            "path_length_meters_count": trays,
            "path_length_meters_sum": report["travel_mm"] / 1000,
            "travel_meters_total": report["travel_mm"] / 1000,
            "cycle_duration_seconds_count": trays,
            "cycle_duration_seconds_sum": report["working_seconds"],
        }
        assert {name: metrics[name] for name in expected} == pytest.approx(expected, rel=1e-6)
