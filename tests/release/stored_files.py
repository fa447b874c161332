"""Where the frozen files are. None of them is ever changed; a new release adds its own."""

from pathlib import Path

# A journal, config and calibration in each format version.
STORED = Path(__file__).parent / "stored"
# One folder per release, named after its commit.
RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/commands.txt"))
# The first released PLC program of each layout. `simulator.program` takes such a path.
PLC_PROGRAMS = {
    1: Path(__file__).parent / "779da8b" / "plugpath.st",
    2: Path(__file__).parent / "cba4bd0" / "plugpath.st",
}
