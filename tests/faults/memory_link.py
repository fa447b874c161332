"""A link straight into the simulated PLC's memory, over a network that breaks."""

import asyncio

from plc import codec, layout
from plc.link import broke_off, no_answer
from plc.schema import Block

_TIMEOUT_SECONDS = 2


class Network:
    def __init__(self, memory, random, before_request):
        """`before_request(step)` runs the machine up to now, and may break something."""
        self.memory, self.random, self.before_request = memory, random, before_request
        self.up = True
        self.silent = False  # While down: whether a request gets no answer, or a reset.
        self.slow = False
        self.cuts = 0

    def cut(self):
        self.up, self.silent, self.cuts = False, self.random.random() < 0.5, self.cuts + 1

    def delay(self):
        return self.random.random() ** 3 * 3 if self.slow else 0.001


class MemoryLink:
    blocks = (Block.COMMAND, Block.STATUS)

    def __init__(self, network):
        self._network, self._connection, self._busy = network, None, False

    def describe(self, block=None):
        return "the PLC"

    async def connect(self):
        self._connection = self._network.cuts
        await self._request("connect", lambda: None)

    async def close(self):
        self._connection = None

    async def check_block(self, block):
        pass

    async def read(self, section):
        block = self._network.memory[section.block]
        return codec.decode(section, await self._request("read", lambda: block[section.offset :]))

    async def write(self, section, record):
        await self._write(section.name, section.offset, codec.encode(section, record))

    async def write_table(self, waypoints):
        for offset, data in codec.encode_table(waypoints):
            await self._write("table", offset, data)

    async def read_table(self, count):
        copy = await self._request("read back", self._network.memory[layout.TABLE.block].copy)
        return codec.decode_table(copy, count)

    async def _write(self, step, offset, data):
        def land():
            self._network.memory[Block.COMMAND][offset : offset + len(data)] = data

        await self._request(step, land)

    async def _request(self, step, effect):
        assert not self._busy, "one request overtakes another"
        self._busy = True
        try:
            return await self._exchange(step, effect)
        finally:
            self._busy = False

    async def _exchange(self, step, effect):
        network, loop = self._network, asyncio.get_running_loop()
        network.before_request(step)
        await self._require_connection()
        if (delay := network.delay()) > _TIMEOUT_SECONDS:
            # It arrives all the same, perhaps after requests of the next connection.
            loop.call_later(network.random.uniform(0, 3 * _TIMEOUT_SECONDS), effect)
            await asyncio.sleep(_TIMEOUT_SECONDS)
            raise no_answer("the PLC", _TIMEOUT_SECONDS)
        answer = effect()
        if step != "read":
            network.before_request(f"answer to {step}")
        await asyncio.sleep(delay)
        await self._require_connection()
        return answer

    async def _require_connection(self):
        if self._network.up and self._connection == self._network.cuts:
            return
        if self._network.silent:
            await asyncio.sleep(_TIMEOUT_SECONDS)
        raise broke_off("the PLC")
