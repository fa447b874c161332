"""This module defines how the faults of a config are recorded and shown."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from gateway.errors import BadInput

KeyPath = tuple[str, ...]

# At most this many faults are listed. A higher limit shows more in one run, but a wrong file then
# gives a longer and slower report. The value is a judgement.
MAX_FAULTS = 200


@dataclass(frozen=True)
class Fault:
    """A fault says where a config is wrong, why, and how to correct it."""

    key: KeyPath
    cause: str
    remedy: str
    line: int | None = None

    def describe(self, file: Path) -> str:
        place = [f"{file}, line {self.line}" if self.line else str(file), ".".join(self.key)]
        return f"{': '.join(filter(None, place))}: {self.cause}.\n    {self.remedy}"


class ConfigError(BadInput):
    """The config cannot be used. The message lists its faults in the order of their lines."""

    def __init__(self, file: Path, faults: Sequence[Fault], what: str = "the config") -> None:
        self.faults = sorted(faults, key=lambda fault: fault.line or 0)
        count = "1 fault" if len(faults) == 1 else f"{len(faults)} faults"
        if len(faults) >= MAX_FAULTS:
            count = f"{MAX_FAULTS} or more faults"
        lines = [fault.describe(file) for fault in self.faults[:MAX_FAULTS]]
        super().__init__("\n".join([f"{count} in {what}.", *lines]))
