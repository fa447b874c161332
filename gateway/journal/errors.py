"""What can go wrong with the journal file, by what cures it."""

import errno
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gateway.errors import Failure
from gateway.journal.migrations import UnusableFile


class JournalError(Failure):
    """Unless it is of a kind below, a mistake in the set-up."""


class NotWritable(JournalError):
    """The same save may succeed later."""


class Damaged(JournalError):
    """Nothing more may be written to this file."""


class Changed(JournalError):
    """The file is no longer as plugpath left it, and has to be opened and checked again."""


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except UnusableFile as error:
        raise JournalError(f"The journal {path} {error}") from None
    except OSError as error:
        passing = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EIO)
        raise (_no_room if passing else _no_access)(path, error.strerror) from None
    except sqlite3.Error as error:
        raise _by_code(path, error) from None
    except (ValueError, TypeError) as error:  # A row that makes no record.
        raise _damaged(path, error) from None


def _by_code(path: Path, error: sqlite3.Error) -> JournalError:
    match getattr(error, "sqlite_errorcode", 0) & 0xFF:
        case sqlite3.SQLITE_FULL | sqlite3.SQLITE_IOERR:
            return _no_room(path, error)
        case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
            return NotWritable(
                f"The journal {path} is locked by another program, so no job is sent. Close the "
                "program that has it open for editing."
            )
        case sqlite3.SQLITE_CANTOPEN | sqlite3.SQLITE_READONLY | sqlite3.SQLITE_PERM:
            return _no_access(path, error)
    return _damaged(path, error)


def _no_room(path: Path, cause: object) -> JournalError:
    return NotWritable(
        f"The journal {path} cannot be written ({cause}), so no job is sent. The disk is full or "
        "failing: free some space on it, and work goes on by itself."
    )


def _no_access(path: Path, cause: object) -> JournalError:
    return JournalError(
        f"The journal {path} cannot be used ({cause}). Check that journal.file names a file, that "
        "plugpath may write to its folder, and that the disk is neither full nor read-only."
    )


def _damaged(path: Path, cause: object) -> JournalError:
    return Damaged(
        f"The journal {path} is damaged or is no journal ({cause}), so no job is sent and the file "
        f"is left as it is. Move {path.name}* to another folder: plugpath then starts a new "
        "journal and has the trays inspected again."
    )
