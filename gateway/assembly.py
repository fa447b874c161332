"""Builds the running gateway from a config."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from random import SystemRandom

from gateway.config import setups
from gateway.config.load import ConfigFile
from gateway.connection import make_link
from gateway.http_server import serve_http
from gateway.journal.store import reserve_journal
from gateway.line.controller import Settings
from gateway.line.records import Record
from gateway.plans import VERSION, PlannerThread
from gateway.service import Service
from gateway.web import make_app
from plc.blocks import DataBlocks
from plc.tasks import end_task

log = logging.getLogger("plugpath")


async def run_gateway(
    file: ConfigFile, stop: asyncio.Event, on_record: Sequence[Callable[[Record], None]] = ()
) -> None:
    """Returns once `stop` is set."""
    config = file.config
    blocks = DataBlocks(make_link(file))
    planner = PlannerThread(setups.planner_options(config.planner))
    max_bytes = config.journal.max_megabytes * 10**6
    with reserve_journal(file.resolve(config.journal.file), max_bytes) as journal:
        service = Service(line_settings(file), blocks, journal, planner, SystemRandom())
        service.on_record += on_record
        app = make_app(service, file.secrets.http_token)
        async with serve_http(app, config.http.host, config.http.port):
            log.info("plugpath %s is listening on %s.", VERSION, setups.http_url(config.http))
            working, stopping = asyncio.create_task(service.run()), asyncio.create_task(stop.wait())
            try:
                await asyncio.wait([working, stopping], return_when=asyncio.FIRST_COMPLETED)
                if working.done():
                    working.result()
            finally:
                planner.forget()
                await end_task(working)
                await end_task(stopping)
    log.info("Stopped. The PLC finishes a job that it has accepted, and then waits.")


def line_settings(file: ConfigFile) -> Settings:
    config = file.config
    return Settings(
        setups.setups(config),
        poll_seconds=config.plc.poll_interval_ms / 1000,
        plc_timeout_seconds=config.plc.timeout_seconds,
        vision_timeout_seconds=config.vision.timeout_seconds,
        echoes_tray_number=config.vision.echoes_tray_number,
    )
