"""What is said on one TCP connection with a station: triggers out, results in."""

import asyncio
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from vision.occupancy import OccupancyError, Reading, Verdict
from vision.sources.desk import Desk, Message, Place, Request, SourceError
from vision.sources.framing import Frames, Framing
from vision.sources.parts import Layout, Parts

PART_SECONDS = 1.0  # The longest silence within one result.
_SURPLUS_SECONDS = 0.1  # A larger tray in equal parts looks whole until its next part comes.
_WATCH_SECONDS = 0.02
_RETRIGGER_SECONDS = 1.0


@dataclass(frozen=True)
class Manners:
    framing: Framing
    layout: Layout
    triggers: Mapping[Place, str]
    ignore: Sequence[str]
    reply_seconds: float


class Conversation:
    """It may go on over several connections, since some stations open one for each message."""

    def __init__(self, manners: Manners, desk: Desk, station: str) -> None:
        self._manners, self._desk, self._station = manners, desk, station
        self._clock = asyncio.get_running_loop().time
        self._frames = Frames(manners.framing)
        self._parts: Parts | None = None
        self._heard_at = self._trigger_at = -math.inf
        self._spoilt = False  # The rest of a refused result must not start the next one.
        self._asked: Request | None = None
        self._command = ""

    async def hold(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Until the station hangs up."""
        self._frames = Frames(self._manners.framing)
        while True:
            self._trigger(writer)
            try:
                async with asyncio.timeout(self._patience()):
                    chunk = await reader.read(65536)
            except TimeoutError:
                if reader.exception():  # The system's keep-alive ran out, not our patience.
                    raise
                await self.settle()
                continue
            if not chunk:
                await asyncio.sleep(_SURPLUS_SECONDS if self._parts else 0)
                await self.settle(hung_up=True)
                return
            await self.settle()
            self._heard_at = self._clock()
            await self._hear(chunk)

    def _patience(self) -> float | None:
        pending = self._parts or self._frames.unfinished or self._spoilt
        return _WATCH_SECONDS if pending or self._manners.triggers else None

    async def settle(self, *, hung_up: bool = False) -> None:
        """Draws the conclusions from silence."""
        silent = self._clock() - self._heard_at
        if self._frames.unfinished and (hung_up or silent >= PART_SECONDS):
            await self._refuse(self._frames.give_up())
        if self._parts and silent >= (_SURPLUS_SECONDS if self._parts.complete else PART_SECONDS):
            await self._finish(self._parts)
        self._spoilt &= silent < PART_SECONDS

    async def _hear(self, chunk: bytes) -> None:
        try:
            for frame in self._frames.feed(chunk):
                text = frame.decode("ascii", errors="replace")
                if not self._spoilt and text not in (self._command, *self._manners.ignore):
                    await self._take(frame, text)
        except OccupancyError as error:
            await self._refuse(error)

    async def _take(self, frame: bytes, text: str) -> None:
        if self._manners.triggers and self._asked is None:
            raise OccupancyError(
                f"{text[:30]!r} came without a trigger from plugpath. Let only plugpath trigger "
                "the station, or list this message under vision.tcp.ignore."
            )
        if text.startswith("{"):
            await self._deliver(frame)
            return
        if self._parts is None:
            if (outlook := await self._desk.look()) is None:
                self._spoilt = True
                await self._deliver(None)
                return
            self._parts = Parts(
                self._manners.layout, outlook, self._asked.kind if self._asked else None
            )
        self._parts.add(text)
        if self._parts.complete and self._parts.count == 1:
            await self._finish(self._parts)

    async def _finish(self, parts: Parts) -> None:
        try:
            reading = parts.reading
        except OccupancyError as error:
            await self._refuse(error)
        else:
            await self._deliver(reading)

    async def _refuse(self, error: OccupancyError) -> None:
        if not self._spoilt:
            self._spoilt = True
            await self._deliver(error)

    async def _deliver(self, content: bytes | Reading | OccupancyError | None) -> None:
        asked, began = self._asked, self._parts.began if self._parts else None
        self._asked = self._parts = None
        kind, number = (asked.kind, asked.number) if asked else (None, None)
        answer = await self._desk.deliver(Message(content, kind, number, self._station, began))
        if accepted := answer.verdict is Verdict.ACCEPTED:
            self._desk.tell(None)
        self._trigger_at = self._clock() + (0 if accepted else _RETRIGGER_SECONDS)

    def _trigger(self, writer: asyncio.StreamWriter) -> None:
        """One at a time, and answered before the next, so that each result has its tray."""
        manners, now = self._manners, self._clock()
        if self._asked and now > self._trigger_at + manners.reply_seconds:
            self._asked = None
            raise SourceError(
                f"The vision station at {self._station} has not answered the trigger "
                f"{self._command!r} within {manners.reply_seconds:g} s. Check vision.tcp.trigger "
                "and the terminator, and that the station is in run mode."
            )
        request = outlook.request if (outlook := self._desk.outlook) else None
        busy = self._asked or self._spoilt or self._frames.unfinished or now < self._trigger_at
        if not manners.triggers or not request or busy:
            return
        if request.place not in manners.triggers:
            self._desk.tell(
                f"{request.kind.capitalize()} tray {request.number} needs an inspection, but "
                f"vision.tcp.trigger has no command for {request.place}. Add one if a camera sees "
                "that place; else take the tray out and put it back on the conveyor."
            )
            return
        self._asked, self._trigger_at = request, now
        self._command = manners.triggers[request.place].replace("{tray}", str(request.number))
        writer.write(manners.framing.wrap(self._command.encode()))
