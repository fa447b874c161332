"""An event loop that never sleeps and starts no thread, so that a seed decides everything."""

import asyncio
import selectors


class _Clock(selectors.SelectSelector):
    now = 0.0

    def select(self, timeout=None):
        assert timeout is not None, "every task waits for another"
        self.now += timeout
        return []


class VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self, random):
        self._clock, self._random = _Clock(), random
        super().__init__(self._clock)

    def time(self):
        return self._clock.now

    def run_in_executor(self, executor, function, *arguments):
        """The work and the news of it come at two moments, and a crash may come before either."""
        result = self.create_future()

        def work():
            if result.cancelled():
                return
            try:
                outcome = result.set_result, function(*arguments)
            except Exception as error:
                outcome = result.set_exception, error
            self.call_later(self._delay(), lambda: result.cancelled() or outcome[0](outcome[1]))

        self.call_later(self._delay(), work)
        return result

    def _delay(self):
        return self._random.random() * (0.5 if self._random.random() < 0.02 else 0.01)
