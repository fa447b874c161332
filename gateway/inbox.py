"""Results of the vision station that wait for the controller's answer."""

import asyncio
from collections import deque

from vision.occupancy import MAX_WAITING, TOO_MANY, Answer, Occupancy


class Inbox:
    def __init__(self) -> None:
        self._waiting: deque[tuple[Occupancy, asyncio.Future[Answer]]] = deque()

    def __len__(self) -> int:
        return len(self._waiting)

    async def ask(self, result: Occupancy) -> Answer:
        if len(self._waiting) >= MAX_WAITING:
            return TOO_MANY
        reply: asyncio.Future[Answer] = asyncio.get_running_loop().create_future()
        self._waiting.append((result, reply))
        return await asyncio.shield(reply)

    @property
    def first(self) -> Occupancy:
        return self._waiting[0][0]

    def answer_first(self, answer: Answer) -> None:
        self._waiting.popleft()[1].set_result(answer)

    def answer_all(self, answer: Answer) -> None:
        while self._waiting:
            self.answer_first(answer)
