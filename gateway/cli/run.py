"""`plugpath run`"""

import logging
from pathlib import Path

from gateway.assembly import run_gateway
from gateway.cli.process import run_until_signalled, start_logging
from gateway.config.load import load_config


def run(path: Path) -> None:
    file = load_config(path)
    start_logging(file.config.log.level, file.secrets.words)
    for warning in file.warnings:
        logging.getLogger("plugpath").warning("%s", " ".join(warning.split()))
    run_until_signalled(
        lambda stop: run_gateway(file, stop, reload_on_sighup=True), grace_seconds=1.5
    )
