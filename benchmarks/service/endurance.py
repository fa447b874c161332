"""Whether anything grows between tray 500 and tray 5,000."""

import statistics
import time

from benchmarks.report import Report
from benchmarks.service.lines import free_port, on_each_protocol
from tools.line import Line

_EARLY, _LATE, _WINDOW = 500, 5000, 100
_CUT_EVERY_TRAYS = 50
_GAUGES = {
    "Memory, MB": ("process_resident_memory_bytes", 1e6),
    "Tasks": ("tasks", 1),
    "Open files": ("process_open_fds", 1),
    "Journal, MB": ("journal_size_bytes", 1e6),
}
_SLACK = {"Memory, MB": 2, "Tasks": 1, "Open files": 1, "Journal, MB": 0.2}


def measure(report: Report) -> None:
    results = on_each_protocol(_measure, at_once=True)
    report.table(
        f"Medians over the {_WINDOW} trays up to tray {_EARLY}, and up to tray {_LATE}",
        ("Protocol", *_GAUGES),
        [
            (protocol, *(f"{early[name]:.4g} and {late[name]:.4g}" for name in _GAUGES))
            for protocol, (early, late) in results.items()
        ],
    )
    for name, slack in _SLACK.items():
        growth = max(late[name] - early[name] for early, late in results.values())
        report.target(f"{name}: grows by at most {slack}", growth <= slack)
    most = max(late["Memory, MB"] for _, late in results.values())
    report.target("at most 150 MB", most <= 150)


def _measure(line: Line) -> list[dict[str, float]]:
    """With a journal that is full early, and a link that is cut now and then."""
    line.configure(journal={"max_megabytes": 1})
    proxy = line.add_proxy(free_port())
    line.run()
    simulator, samples, cuts = line.simulate(_LATE), [], 0
    while simulator.poll() is None:
        samples.append(line.metrics())
        if samples[-1]["trays_total"] // _CUT_EVERY_TRAYS > cuts:
            cuts += 1
            proxy.cut()
        time.sleep(0.5)
    assert line.report(simulator)["trays_completed"] == _LATE
    return [
        {
            name: statistics.median(
                sample[metric] / unit
                for sample in samples
                if end - _WINDOW <= sample["trays_total"] < end
            )
            for name, (metric, unit) in _GAUGES.items()
        }
        for end in (_EARLY, _LATE)
    ]
