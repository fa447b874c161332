"""This module defines the HTTP routes of the live page and of its JSON API."""

import asyncio
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from gateway.config.schema import Config
from gateway.journal.errors import JournalError
from gateway.journal.history import History, open_history
from gateway.journal.present_shift import ShiftCounter
from gateway.service.loop import Service
from gateway.web.page import past
from gateway.web.page.live import live_state
from gateway.web.page.scenes import Json

_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}
# The browser may load files from this server only, and runs no inline script. So a name or a
# message that contains HTML cannot inject a script.
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; object-src 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def page_routes(
    service: Service, config: Callable[[], Config], journal: Path
) -> list[web.RouteDef]:
    # Only one request reads at a time, so that many viewers cannot take all the worker threads.
    reading, counter = asyncio.Lock(), ShiftCounter()

    async def from_history(
        read: Callable[[History], Json | None], without_journal: Json | None = None
    ) -> web.Response:
        def work() -> Json | None:
            with open_history(journal) as history:
                return read(history)

        try:
            async with reading:
                found = await asyncio.to_thread(work)
        except JournalError as error:
            return (
                _json(without_journal) if without_journal else _json({"message": str(error)}, 503)
            )
        return (
            _json(found) if found else _json({"message": "That tray is not in the journal."}, 404)
        )

    async def state(request: web.Request) -> web.Response:
        return _json(live_state(service, config()))

    async def trays(request: web.Request) -> web.Response:
        return await from_history(past.recent_trays)

    async def tray(request: web.Request) -> web.Response:
        row_id = int(request.match_info["id"])
        return await from_history(lambda history: past.one_tray(history, row_id))

    async def shift(request: web.Request) -> web.Response:
        starts, grippers = config().shifts, config().machine.grippers
        return await from_history(
            lambda history: past.shift(counter.count(history, starts, datetime.now(UTC)), grippers)
        )

    async def alarms(request: web.Request) -> web.Response:
        recent, confirm = service.health.alarms.recent, service.settings.guards.confirm_recipe
        return await from_history(
            lambda history: past.alarms(history, recent, confirm),
            past.alarms(None, recent, confirm),
        )

    return [
        *file_routes(),
        web.get("/api/v1/state", state),
        web.get("/api/v1/trays", trays),
        web.get(r"/api/v1/trays/{id:[0-9]{1,18}}", tray),
        web.get("/api/v1/shift", shift),
        web.get("/api/v1/alarms", alarms),
    ]


def file_routes() -> list[web.RouteDef]:
    """Returns a route for each of the page's files. They are read once, here."""
    return [
        web.get(path.removesuffix("index.html"), _serving(file))
        for path, file in _files_in(files("gateway.web.page") / "static", "/")
    ]


def _files_in(folder: Traversable, path: str) -> Iterator[tuple[str, Traversable]]:
    for entry in folder.iterdir():
        if entry.is_dir():
            yield from _files_in(entry, f"{path}{entry.name}/")
        elif Path(entry.name).suffix in _TYPES:
            yield path + entry.name, entry


def _serving(file: Traversable) -> Handler:
    text, kind = file.read_text(encoding="utf-8"), _TYPES[Path(file.name).suffix]

    async def serve(request: web.Request) -> web.Response:
        return web.Response(text=text, content_type=kind, headers=_HEADERS)

    return serve


def _json(body: Json, status: int = 200) -> web.Response:
    return web.json_response(body, status=status, headers=_HEADERS)
