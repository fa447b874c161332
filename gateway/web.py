"""The HTTP routes: occupancy in, state and metrics out."""

import hmac
import logging

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware
from prometheus_client.exposition import choose_encoder

from gateway.plans import VERSION
from gateway.service import Service
from vision import http_source

log = logging.getLogger("plugpath")


def make_app(service: Service, token: str | None) -> web.Application:
    async def index(request: web.Request) -> web.Response:
        return web.Response(
            text=f"plugpath {VERSION}\n\n{service.condition.text}\n\n"
            f"GET /metrics, /healthz, /readyz\nPOST {http_source.PATH}\n"
        )

    async def metrics(request: web.Request) -> web.Response:
        encode, content_type = choose_encoder(request.headers.get("Accept", ""))
        body = encode(service.metrics.registry)
        return web.Response(body=body, headers={"Content-Type": content_type})

    async def healthz(request: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def readyz(request: web.Request) -> web.Response:
        word, status = ("ready", 200) if service.ready else ("not ready", 503)
        return web.Response(text=f"{word}: {service.condition.text}\n", status=status)

    app = web.Application(middlewares=[_guard(token)])
    app.add_routes(
        [
            web.get("/", index),
            web.get("/metrics", metrics),
            web.get("/healthz", healthz),
            web.get("/readyz", readyz),
            http_source.occupancy_route(service.receive),
        ]
    )
    return app


def _guard(token: str | None) -> Middleware:
    told: set[str] = set()

    def refuse(status: int, message: str) -> web.Response:
        if message not in told:
            told.add(message)
            log.warning("A request was refused: %s", message)
        headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
        body = {"result": "forbidden", "message": message}
        return web.json_response(body, status=status, headers=headers)

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.method in ("GET", "HEAD"):
            return await handler(request)
        if token is not None:
            scheme, _, given = request.headers.get("Authorization", "").partition(" ")
            sent = given.strip().encode(errors="replace")
            if scheme.lower() != "bearer" or not hmac.compare_digest(sent, token.encode()):
                advice = (
                    "Send the header 'Authorization: Bearer TOKEN' with the token of http.token."
                )
                return refuse(401, f"its token is missing or wrong. {advice}")
        elif "Origin" in request.headers:
            # Without a token, any web page open on this box could post to the loopback address.
            return refuse(403, "it came from a web page. Set http.token to allow that.")
        return await handler(request)

    return guard
