"""`plugpath demo` runs the real gateway in this process, and the simulator in a second one."""

import asyncio
import json
import socket
import sys
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml

from gateway.cli.demo_display import Display
from gateway.cli.init import write_starter
from gateway.cli.process import run_until_signalled, start_logging
from gateway.config import setups
from gateway.config.load import ConfigFile, load_config
from gateway.errors import Failure
from gateway.main import run_gateway
from plc.link import Protocol
from plc.sim.report import Report

# With this seed and the starter config, the first supply tray runs out in the middle of the seventh
# target tray. So the demo shows a supply change.
_SEED = 0
_TRAY_LENGTH_MM = 500
_DAY_LOTS: list[dict[str, Any]] = [
    {"code": "A-204", "targets": 4, "gap_percent": 8},
    {"code": "A-205", "targets": 3, "gap_percent": 55},
    {"code": "B-117", "targets": 3, "gap_percent": 6, "recipe": 2},
]


def demo(
    protocol: Protocol,
    trays: int | None,
    speed: float,
    grippers: int | None,
    *,
    transplant: bool,
    day: bool = False,
) -> None:
    start_logging("critical")
    with TemporaryDirectory(prefix="plugpath-demo-") as folder:
        file = _demo_config(Path(folder), protocol, _demo_line(grippers, transplant=transplant))
        report = Path(folder, "report.json")
        options = [f"--speed={speed}", f"--seed={_SEED}", f"--report={report}"]
        options += [f"--trays={trays}"] if trays else []
        if day:
            day_file = Path(folder, "day.yaml")
            day_file.write_text(yaml.safe_dump({"misjudged_percent": 1, "lots": _DAY_LOTS}))
            options.append(f"--day-file={day_file}")
            in_all = sum(lot["targets"] for lot in _DAY_LOTS)
            trays = min(trays or in_all, in_all)
        with Display(trays, is_day=day) as display:
            display.introduce(file.config, speed, setups.http_url(file.config.http))
            run_until_signalled(lambda stop: _run(file, options, display, stop))
        if report.exists():
            display.summarise(Report(**json.loads(report.read_text())))


def _demo_line(grippers: int | None, *, transplant: bool) -> dict[str, Any]:
    """Returns the sections that replace those of the starter config."""
    if not (transplant or grippers):
        return {}
    example = yaml.safe_load(files("gateway.config").joinpath("transplanting.yaml").read_text())
    own = ("machine", "planner", *(("recipes", "simulator") if transplant else ()))
    sections = {name: example[name] for name in own}
    if grippers:
        spacing_mm = _TRAY_LENGTH_MM / (12 if transplant else 8)  # One row of 72, or two of 128.
        offsets = ((number - (grippers + 1) / 2) * spacing_mm for number in range(1, grippers + 1))
        head = {number: {"offset_mm": {"x": 0, "y": y}} for number, y in enumerate(offsets, 1)}
        sections["machine"]["grippers"] = head
        sections["machine"]["axis_limits_mm"]["y"] = {"min": -250, "max": 750}
    return sections


def _demo_config(folder: Path, protocol: Protocol, sections: dict[str, Any]) -> ConfigFile:
    """Writes and loads the starter config with free ports, so that it can run beside a gateway."""
    path = write_starter(folder, protocol)
    config = yaml.safe_load(path.read_text(encoding="utf-8")) | sections
    with (
        socket.create_server(("127.0.0.1", 0)) as one,
        socket.create_server(("127.0.0.1", 0)) as two,
    ):
        config["plc"][protocol.value]["port"] = one.getsockname()[1]
        config["http"]["port"] = two.getsockname()[1]
    config["name"] = "Demo line"
    config["log"] = {"level": "error"}
    path.write_text(yaml.safe_dump(config))
    return load_config(path)


async def _run(file: ConfigFile, options: list[str], display: Display, stop: asyncio.Event) -> None:
    simulator = await asyncio.create_subprocess_exec(
        # -P: a folder named like one of our packages in the working directory must not be imported.
        *(sys.executable, "-P", "-m", "plugpath", "simulate", f"--config={file.path}"),
        *options,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.PIPE,
    )
    ending = asyncio.create_task(_follow(simulator, display))
    ending.add_done_callback(lambda _: stop.set())
    try:
        await run_gateway(file, stop, [display.show])
    finally:
        ended_by_itself = ending.done()
        with suppress(ProcessLookupError):
            simulator.terminate()
        error_output = await ending
    # Ctrl-C reaches the simulator too, and may end it with a status above 1.
    if ended_by_itself and simulator.returncode in (1, 2):
        raise Failure(f"The simulator failed. {error_output.decode(errors='replace').strip()}")


async def _follow(simulator: asyncio.subprocess.Process, display: Display) -> bytes:
    """Shows what the simulator tells of its day, and returns its error output when it has ended."""
    assert simulator.stdout
    assert simulator.stderr
    error_output = asyncio.create_task(simulator.stderr.read())
    async for line in simulator.stdout:
        if not line[:1].isdigit():  # Its last line gives counts, which the summary has too.
            display.tell(line.decode(errors="replace").rstrip())
    await simulator.wait()
    return await error_output
