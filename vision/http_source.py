"""The source for stations that POST their results."""

import asyncio
from typing import TypeVar

from aiohttp import web

from vision.formats import parse_occupancy
from vision.json_format import parse_kind, parse_tray_number
from vision.occupancy import (
    MAX_BYTES,
    MAX_WAITING,
    TOO_MANY,
    Occupancy,
    OccupancyError,
    Receiver,
    Verdict,
)

PATH = "/api/v1/occupancy"
BODY_SECONDS = 10.0

_STATUS = {
    Verdict.ACCEPTED: 200,
    Verdict.REPEATED: 200,
    Verdict.INVALID: 400,
    Verdict.UNEXPECTED: 409,
    Verdict.UNAVAILABLE: 503,
}

T = TypeVar("T")


def occupancy_route(receive: Receiver) -> web.RouteDef:
    arriving = asyncio.Semaphore(MAX_WAITING)  # Bounds the memory that bodies take.

    async def post(request: web.Request) -> web.Response:
        answer = TOO_MANY if arriving.locked() else await receive(await read(request))
        return web.json_response(
            {"result": answer.verdict, "message": answer.message}, status=_STATUS[answer.verdict]
        )

    async def read(request: web.Request) -> Occupancy | OccupancyError:
        try:
            async with arriving, asyncio.timeout(BODY_SECONDS):
                return await _read(request)
        except TimeoutError:
            return OccupancyError(
                f"the request did not arrive whole within {BODY_SECONDS:g} s. Check that its "
                "Content-Length is that of its body."
            )
        except OccupancyError as error:
            return error

    return web.post(PATH, post)


async def _read(request: web.Request) -> Occupancy:
    for key in request.query:
        if key not in ("kind", "tray") or len(request.query.getall(key)) > 1:
            raise OccupancyError(
                f"the address has the parameter {key[:40]!r} unexpectedly. "
                f"Use {PATH}?kind=target&tray=17, with each parameter once."
            )
    try:
        if (request.content_length or 0) > MAX_BYTES:
            raise web.HTTPRequestEntityTooLarge(MAX_BYTES, request.content_length or 0)
        body = parse_occupancy(await request.clone(client_max_size=MAX_BYTES).read())
    except web.HTTPRequestEntityTooLarge:
        raise OccupancyError(
            f"the request is larger than {MAX_BYTES // 1024} KiB. Send the grid of one tray."
        ) from None
    except (ConnectionError, web.RequestPayloadError):
        raise OccupancyError("the request broke off before its end. Send it again.") from None
    return Occupancy(
        body.cells,
        _agreed("kind", body.kind, parse_kind(request.query.get("kind"))),
        _agreed("tray", body.number, parse_tray_number(request.query.get("tray"))),
    )


def _agreed(key: str, in_body: T | None, in_address: T | None) -> T | None:
    if in_body is not None and in_address is not None and in_body != in_address:
        raise OccupancyError(
            f'"{key}" is {in_body} in the body but {in_address} in the address. Send it once.'
        )
    return in_address if in_body is None else in_body
