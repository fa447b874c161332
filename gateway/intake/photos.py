"""Inspects photos for the service, one at a time and away from the event loop."""

import asyncio
from typing import TYPE_CHECKING

from gateway.config import stations
from gateway.config.load import ConfigFile
from gateway.extras import missing_extra
from planner.tray import Shape
from vision.grid import Lines
from vision.occupancy import OccupancyError, TrayKind

if TYPE_CHECKING:
    from vision.photo.inspection import Inspection


class Photos:
    def __init__(self, file: ConfigFile) -> None:
        self._file, self._arrangement = file, stations.arrangement(file.config.vision)
        self._busy = asyncio.Lock()
        self._latest: Inspection | None = None

    async def inspect(self, photo: bytes, recipe: int, kind: TrayKind, shape: Shape) -> Lines:
        if remedy := missing_extra("photo"):
            raise OccupancyError(f"a photo came. {remedy}")
        corners = stations.corners(self._file.config.recipes[recipe], kind)

        def work() -> "Inspection":
            from vision.photo.inspection import inspect, look_at  # 50 MB that most never need.

            view = look_at(photo, self._arrangement.as_seen(shape), corners)
            return inspect(view, self._file.calibration(recipe))

        async with self._busy:
            self._latest = await asyncio.to_thread(work)
        return self._arrangement.from_picture(self._latest.cells.rows)

    async def overlay(self) -> bytes | None:
        """Of the latest photo, as JPEG."""
        if self._latest is None:
            return None
        from vision.photo.overlay import draw_overlay

        async with self._busy:
            return await asyncio.to_thread(draw_overlay, self._latest, "JPEG")
