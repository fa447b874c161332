"""This module lets the service use the journal without blocking the event loop."""

import asyncio
import logging
import math
from collections.abc import Callable, Sequence

from gateway.journal import file
from gateway.journal.errors import Changed, Damaged, JournalError, NotWritable
from gateway.journal.store import Journal
from gateway.line.ledger import Ledger, Record

log = logging.getLogger("plugpath")

# After a fault, the journal is tried again this often. A longer pause puts less load on a failing
# disk, but the line resumes later. The value is a judgement.
_RETRY_SECONDS = 1.0


class JournalWriter:
    """The writer loads and saves the journal in a worker thread, and retries after a fault."""

    def __init__(self, journal: Journal, on_saved: Callable[[Record], None]) -> None:
        self._journal, self._on_saved = journal, on_saved
        self.ledger: Ledger | None = None  # Each load replaces this object.
        self.fault: str | None = None
        self._unsaved: Sequence[Record] = ()
        self._damaged: file.Stamp = None
        self._tried_at = -math.inf

    @property
    def working(self) -> bool:
        return self.ledger is not None and self.fault is None

    async def save(self, records: Sequence[Record]) -> bool:
        """Saves the records, and returns whether that succeeded.

        After False, nothing may be written to the PLC until `working` is true again.
        """
        self._unsaved = records
        try:
            await asyncio.to_thread(self._journal.save, records)
        except NotWritable as error:
            self.fault = str(error)
            return False
        except JournalError as error:
            self.forget()
            self._record_fault(error)
            return False
        self._unsaved, self.fault = (), None
        for record in records:
            self._on_saved(record)
        return True

    def forget(self) -> None:
        """Drops a ledger that holds unsaved changes, so that `recover` loads it again.

        The dropped changes can be derived again, because the PLC's status still shows them.
        """
        self.ledger, self._unsaved = None, ()

    async def recover(self) -> None:
        """Loads the journal, or repeats a save that failed.

        A set-up mistake, such as a wrong path, is raised on the first attempt only. After that it
        is reported in `fault`.
        """
        now, first = asyncio.get_running_loop().time(), self._tried_at == -math.inf
        if self.working or now - self._tried_at < _RETRY_SECONDS:
            return
        self._tried_at = now
        if self._unsaved:
            await self.save(self._unsaved)
        elif self._damaged is None or self._damaged != file.stamp(self._journal.path):
            try:
                self.ledger = await asyncio.to_thread(self._journal.load)
                self.fault = self._damaged = None
            except JournalError as error:
                if first and not isinstance(error, NotWritable | Damaged):
                    raise
                self._record_fault(error)

    def _record_fault(self, error: JournalError) -> None:
        if isinstance(error, Changed):
            log.warning("%s It is opened and checked again.", error)
            return
        self.fault = str(error)
        if isinstance(error, Damaged):
            self._damaged = file.stamp(self._journal.path)
