"""The blocking work on a watched folder."""

import fcntl
import os
import signal
from contextlib import suppress
from pathlib import Path

from vision import formats
from vision.photo import kinds

Stamp = tuple[int, int, int]
ARCHIVE = "done"
# Workbooks cannot be read, but deserve to be told so.
_SUFFIXES = (*formats.SUFFIXES, *kinds.SUFFIXES, ".dat", ".xls", ".xlsx")


def list_results(folder: Path) -> dict[str, Stamp]:
    """Names such as .tmp, .part and ~$x.csv are those of files that are still being made."""
    found = {}
    with os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.lower().endswith(_SUFFIXES) and not entry.name.startswith((".", "~")):
                with suppress(FileNotFoundError):
                    if entry.is_file():
                        found[entry.name] = _stamp(entry.stat())
    return found


def read_whole(path: Path, stamp: Stamp) -> bytes | None:
    """None if the file is still open for writing, or no longer as stamped."""
    with suppress(FileNotFoundError), path.open("rb") as file:
        if not _has_writer(file.fileno()):
            data = file.read(kinds.MAX_PHOTO_BYTES + 1)
            return data if _stamp(os.fstat(file.fileno())) == stamp else None
    return None


def archive(path: Path, stamp: Stamp, keep_files: int) -> None:
    """Under a running number, so that no file replaces another and the clock does not matter."""
    with suppress(FileNotFoundError):
        if _stamp(path.stat()) != stamp:
            return
        folder = path.parent / ARCHIVE
        folder.mkdir(exist_ok=True)
        kept = sorted(folder.glob("[0-9]" * 9 + "-*"))
        number = int(kept[-1].name[:9]) + 1 if kept else 1
        path.rename(folder / f"{number:09}-{path.name[-200:]}")
        for old in kept[: max(len(kept) + 1 - keep_files, 0)]:
            old.unlink()


def _has_writer(descriptor: int) -> bool:
    """Linux refuses a lease then. It tells only the file's owner, or a process with CAP_LEASE."""
    try:
        # The default signal for a broken lease would end this process.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _stamp(status: os.stat_result) -> Stamp:
    return status.st_ino, status.st_size, status.st_mtime_ns
