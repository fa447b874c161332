"""`plugpath run` runs the gateway as a service until it is stopped."""

import gc
import logging
import sys
from pathlib import Path

from gateway.cli.process import run_until_signalled, set_log_level, start_logging
from gateway.config.load import load_config
from gateway.main import run_gateway


def run(path: Path) -> None:
    file = load_config(path)
    # While the planner thread runs, each exchange with the PLC waits this long for Python's global
    # interpreter lock (5 ms by default). A longer interval means fewer thread switches, but slower
    # answers to the PLC. The value is a judgement.
    sys.setswitchinterval(0.0005)
    _collect_garbage_often()
    start_logging(file.config.log.level, file.secrets.words)
    for warning in file.warnings:
        logging.getLogger("plugpath").warning("%s", " ".join(warning.split()))
    # A longer grace period leaves more time to shut down cleanly, but a stuck process ends later.
    # The value is a judgement, well below `TimeoutStopSec` (10 s) in the systemd unit.
    run_until_signalled(
        lambda stop: run_gateway(file, stop, owns_process=True, set_log_level=set_log_level),
        grace_seconds=1.5,
    )


def _collect_garbage_often() -> None:
    """Keeps the memory level over months, which matters more here than a quick start.

    Python searches all objects for garbage only after their number has grown by a quarter. With
    the loaded program in that number, the remains of broken connections stay for thousands of
    trays. So the program is left out of it, which also makes each search short.
    """
    gc.set_threshold(700)  # Python's default, which `app.main` has raised.
    gc.freeze()
    gc.collect()
